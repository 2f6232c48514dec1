"""The Bayesian regression of `bocs` and `pairwise`.

With s_i = +1 for the elements of S and −1 for the others, the model is

    loss(S) = θ_0 + Σ θ_i·s_i + Σ_{i<j} θ_ij·s_i·s_j + a residual specific to S + noise.

The singles θ_i, the pairs θ_ij, the residuals and the noise are normal, with one variance for each
of these four kinds. The mean of c losses of one set thus has the weight 1/(residual + noise/c).
`bocs` has no residuals.
"""
