"""The records of the solver. h is σ²Δt, and Hessians are those of hF, so that blocks are near I."""

from typing import NamedTuple

from .records import Flag, Matrix, Record, Scalar, Table, Vector


class Walker(Record):
    """A sample while it is drawn."""

    x = Vector()
    log_weight = Scalar()
    fallbacks = Scalar()  # steps drawn without a converged minimum


class Noise(Record):
    xi = Vector()


class State(Record):
    x = Vector()


class Point(Record):
    """One state of a trial path."""

    x = Vector()
    image = Vector()  # Φ of the state before, so that the residual is x − image


class Stage(Record):
    """One state of the current path, after the later states have been eliminated."""

    x = Vector()
    image = Vector()
    step = Vector()  # the Newton step of x, with the state before held fixed
    gain = Matrix()  # the inverse pivot block: the best x moves by gain × the change in image


class Leg(Record):
    """For affine drift, what joins the current state x to the final state z. See ``affine``."""

    shared = True
    matrix = Matrix()  # z has the prior mean matrix·x + offset
    offset = Vector()
    spread = Matrix()  # and the prior covariance εh·spread
    precision = Matrix()  # spread⁻¹
    bridge = Matrix()  # given z, the next residual has the mean bridge·(z − its prior mean)
    slack = Matrix()  # and the covariance εh·slack


class Track(Record):
    """One minimum of the remaining action, as Newton's method follows it."""

    live = Flag()
    solved = Flag()  # converged, with a positive definite Hessian
    action = Scalar()
    log_det = Scalar()
    decrement = Scalar()  # ∇Fᵀ H⁻¹ ∇F
    end = Vector()  # with the next two, a fingerprint by which to tell minima apart
    total = Vector()  # the sum of the path's states
    count = Scalar()

    iterating = Flag()
    searching = Flag()
    stuck = Flag()
    definite = Flag()
    cautious = Flag()  # H is indefinite here, so Gauss-Newton stands in for it
    reach = Scalar()  # the length of the trial step; 1 is the full Newton step
    trial_action = Scalar()
    last_decrement = Scalar()
    warm_action = Scalar()  # where the solve began


class Plan(NamedTuple):
    """The work of one minimisation. Entry i of a table is the state i steps before the end."""

    leg: Leg
    walker: Walker
    track: Track
    stages: Table[Stage]
    trial: Table[Point]
    length: int  # the number of states solved for
