from ._search import *
from ._uncertainty import *
from .invasion._problem import *
from .invasion._solve import *
from .reserve._problem import *
from .reserve._solve import *
