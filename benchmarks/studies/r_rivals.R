# One fit by an R package, for r_rivals.py.
#
# Usage: Rscript r_rivals.R FOLDER PACKAGE N_CLUSTERS N_STARTS N_THREADS SEED
# It reads FOLDER/table.csv, and writes each result to FOLDER/NAME.csv. Only the fit is timed.

arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
package <- arguments[2]
n_clusters <- as.integer(arguments[3])
n_starts <- as.integer(arguments[4])
n_threads <- as.integer(arguments[5])
seed <- as.integer(arguments[6])
answers <- read.csv(file.path(folder, "table.csv"))

report <- function(name, values) {
  file <- file.path(folder, paste0(name, ".csv"))
  write.table(values, file, sep = ",", row.names = FALSE, col.names = FALSE)
}

timed <- function(seed, fit) {
  set.seed(seed)
  start <- Sys.time()
  model <- fit()
  report("seconds", as.numeric(Sys.time() - start, units = "secs"))
  model
}

# The default tolerance and cap on iterations. Rows with missing answers stay in the likelihood.
latent_classes <- function(poLCA, ...) {
  items <- as.formula(sprintf("cbind(%s) ~ 1", toString(names(answers))))
  fit <- function(nrep, ...) {
    poLCA(items, answers, n_clusters, nrep = nrep, na.rm = FALSE, calc.se = FALSE,
          verbose = FALSE, ...)
  }
  fit(1, maxiter = 1, ...)  # loads the package's code
  report("log_likelihood", timed(seed, function() fit(n_starts, ...))$llik)
}

# The settings of the example in the manual of `bosclust`, which fits the quality-of-life items.
bos_mixture <- function() {
  library(ordinalClust)
  codes <- as.matrix(answers)
  # Seed 0 becomes the example's 5, since many others end with an empty cluster and no parameters.
  model <- timed(5 + seed, function() {
    bosclust(codes, kr = n_clusters, m = max(codes, na.rm = TRUE), nbSEM = 50, nbSEMburn = 40,
             nbindmini = 2, init = "random")
  })
  report("weights", model@pi)
  report("modes", model@params[[1]]$mus)
  report("precisions", model@params[[1]]$pis)
}

switch(package,
  poLCA = latent_classes(poLCA::poLCA),
  poLCAParallel = latent_classes(poLCAParallel::poLCA, n.thread = n_threads, calc.chisq = FALSE),
  ordinalClust = bos_mixture()
)
