"""`ItemResponseMixture`: its Gibbs sampler, its EM, and what is made of either.

Both `methods` fit the model of `parameters`, and `settings` checks their arguments. `quadrature`
makes of the estimates a latent class model, which predicts.

The sampler goes through these modules in turn:

- `answers` lays the table out with a row for each case.
- `chain_starts` and `chains` start and run the chains. `gibbs` is one sweep of the sampler.
- `relabelling` undoes label switching and rotational indeterminacy in the draws.
- `bridge_sampling` estimates the marginal likelihood.
- `fit` takes posterior means and `diagnostics`.

And EM through these:

- `em` drives the mixture's search, on an `em_problem` and with the starts and moves of `em_starts`.
- `em_checks` makes of the maximum an `em_fit`, with `standard_errors` from the `row_scores`.
- `candidates` and `em_grid` serve `select`, and `clusters` the plots and the inference.
"""

__all__: list[str] = []
