from qn_teach.notation.check import check as check
from qn_teach.notation.steps import check_steps as check_steps

__version__ = "0.1.0"
