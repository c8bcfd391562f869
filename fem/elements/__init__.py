"""The elements, each kind of which meets one contract for a whole group at once."""

from .axes import symbolic_axes, upward
from .contract import Elements, Tracing
from .corotational import BAR_RESULTS, BEAM_RESULTS, STATIONS, energy_of
from .custom import Custom
from .detailed import STRAINS, detailed_energy, detailed_names, detailed_results, load_powers
from .differences import difference
from .element import Element, check_declaration
from .flexibility import FIELD, LOAD, MODULUS, NAMES
from .kinds import Kind
from .linked import Kinematics, Linked, NodeLoads, kinematics, loaded_node
from .member import Members
from .programs import FIXED, NODE_SHARE, ONE, VARYING, ZERO, element_programs
from .releases import release_table
from .rotations import rate_matrix, rotation, rotation_vector
from .shell import Shell, corner_stresses
from .spring import Masses, Springs
from .timoshenko import Timoshenko
from .traced import Traced
from .user_code import ElementError, UserCode
