"""From a model to numbered unknowns, and to the forces and stiffness over them."""

from .balance import Balance, Factors, Slopes, State, loadings, refuse_shells
from .loading import Loading
from .mesh import Mesh
from .quantities import mass, volume
from .stiffness import MechanismError, Stiffness
from .superposition import Superposition
