from ._members import is_for_tables as is_for_tables
from ._rejecting import RejectingStager as RejectingStager
from ._voting import VotingStager as VotingStager
