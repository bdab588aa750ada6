"""What one surface adds to the channels' moments, from its matrices and reflection coefficients.

The symbols and the equations are those of docs/model.md. A *path* is the scattered part, or the
line of sight (LoS), of the link between the surface and one AP. Path j has the matrix R_j, and
sender i has the *incident* matrix Z_i, its LoS included. With Φ = diag(v) for the face before that
sender, and its *image* Y_i = Φ Z_i Φᴴ, all that a link needs of a surface is

    the traces           t_ij = tr(R_j Y_i)                                    traces.py
    the coherent term    T2 − T5 = tr(C Y Cᴴ Y′) − Σ_{i∈P} η_i |tr(C Y̅_i)|²    coherent.py
    the local terms      tr(R_j Y_i R_j′ Y_i) − b_ij b_ij′, the heart of T3    local.py

Here C = Σ_j x_j R_j for one user's weights x of the paths, Y = Σ_i η_i Y_i, and Y′ sums the images
on that user's pilot. Y̅_i and b_ij are Y_i and t_ij for the LoS alone, and j and j′ are paths
of one AP. `coherent.py` and `local.py` work in truncated subspaces. `spectral.py`, `shared.py` and
`frozen.py` give both terms at once, where a structure makes that cheaper.

Axes are I vectors, F faces, K senders, P pilots, M APs, J paths and q basis matrices. Each stage
returns its value and a *pullback*, which carries a gradient back to the stage's inputs. A name d_x
is the gradient of the objective with respect to x; for a complex x it is ∂/∂Re x + j ∂/∂Im x.
"""
