"""What one surface adds to the channels' moments, from its matrices and its phases.

A *path* is the scattered part, or the line of sight, of the link between the surface and one AP.
Path j has the matrix R_j, and user i has Z_i, its line of sight included. With Φ = diag(v),
v = e^{jθ}, and Y_i = Φ Z_i Φᴴ, all that the receiver needs of a surface is

    the traces        t_ij = tr(R_j Y_i)
    coherent terms    tr(B Y Bᴴ Y′) − T5      with B = Σ_j x_j R_j for the receiver's weights x
    local terms       tr(R_j Y_i R_j′ Y_i) − b_ij b_ij′      for the paths j, j′ of one AP

where Y = Σ_i η_i Y_i, Y′ sums the users of one pilot, and b is t for a user's line of sight alone.

Axes are I vectors, K users, P pilots, M APs, J paths and q basis matrices. Each stage returns its
value and a pullback, which carries a gradient back to the stage's inputs. A name d_x is the
gradient of the objective with respect to x.
"""
