from ._rejecting import RejectingStager as RejectingStager
from ._voting import VotingStager as VotingStager
