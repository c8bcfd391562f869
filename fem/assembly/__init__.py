"""From a model to numbered unknowns, and to the forces and stiffness over them."""

from .balance import Balance, Factors, Slopes, State, loadings, refuse_shells, refuse_slackening
from .details import shear_flexibility
from .layout import Layout
from .loading import Loading
from .masses import loads_as_mass
from .mesh import Mesh
from .quantities import mass, volume
from .span_loads import SpanLoad
from .stiffness import MechanismError, Stiffness
from .superposition import Superposition
