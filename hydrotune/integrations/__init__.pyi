from .optuna_sampler import OptunaSampler as OptunaSampler
from .search_cv import SearchCV as SearchCV
