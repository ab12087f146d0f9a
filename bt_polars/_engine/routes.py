"""The sizes at which the engine changes method. They decide its speed, and never its answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Routes:
    """The defaults serve every user. Tests pass others, to check one method against another."""

    # Separation
    cone_only: bool = False  # put every group's questions to its cone, the most general route
    sample_rows: int = 2000  # up to which the search for classes reads a table whole
    sample_rows_a_team: int = 6
    floyd_warshall_teams: int = 100  # more take Dijkstra's method
    dense_wall_entries: int = 3000  # up to which a question to a cone uses every wall at once
    # A cone's rays are listed only within these bounds.
    ray_variables: int = 128
    ray_margin: float = 1e-7  # by which a wall must rise to count as strict
    most_rays: int = 400
    most_walls: int = 63  # of those that cut something off, so that a set of them fits one word
    largest_ray_entry: int = 1 << 14  # keeps a blend of two rays within 32 bits
    reduced_ray_entry: int = 64  # past which a ray is put in lowest terms

    # Fitting
    newton_steps: int = 1000
    dense_teams: int = 400  # more take conjugate gradients
    cholesky_size: int = 48  # from which a call for each group beats NumPy's one for the batch
    diagonal_steps: int = 150  # of conjugate gradients, before a factorisation is worth its cost
    factor_flops: float = 3e10  # past which only a spanning tree is factorised
    threaded_rows: int = 500_000
    long_batch_rows: int = 4096  # from which it pays to drop the groups that have converged
    exact_prior_teams: int = 1000  # more have the traces of "auto" estimated

    # Round robin
    interpolated_teams: int = 800  # a larger class has its sums over pairs interpolated
    largest_exponent: float = 150  # of odds taken as products, far from overflow

    # Resamples: fewer teams are quicker in Newton's batches, and more by conjugate gradients.
    refit_teams: range = range(100, 1000)
    refit_steps: int = 25
