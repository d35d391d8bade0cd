from ._classifier import Wav2SleepClassifier as Wav2SleepClassifier
