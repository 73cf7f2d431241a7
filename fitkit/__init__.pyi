# The public names. Editors and mypy read this file, and `__init__.py` loads each name from it on first use.

from . import formulae as formulae
from .api.cost import FluxCost as FluxCost
from .api.crosscheck import Crosscheck as Crosscheck
from .api.crosscheck import crosscheck as crosscheck
from .api.fit import fit as fit
from .api.fluxes import flux as flux
from .api.fluxes import flux_table as flux_table
from .api.fluxes import integrated_flux as integrated_flux
from .api.log_probability import LogProbability as LogProbability
from .api.result import FitResult as FitResult
from .api.sample import sample_muons as sample_muons
from .api.scan import Scan as Scan
from .api.scan import scan as scan
from .api.toys import asimov as asimov
from .api.toys import forecast as forecast
from .api.toys import toy_study as toy_study
from .api.toys import toys as toys
from .data.dataset import Dataset as Dataset
from .data.loading import effective_area as effective_area
from .data.loading import load as load
from .errors import FitkitWarning as FitkitWarning
from .errors import InputError as InputError
from .errors import RangeError as RangeError
from .models.analytic.correction import Correction as Correction
from .models.analytic.correction_fit import fit_correction as fit_correction
from .models.analytic.model import Analytic as Analytic
from .models.table.model import Table as Table
from .models.transport.model import Transport as Transport
from .paper.reproduction import Reproduction as Reproduction
from .paper.reproduction import reproduce as reproduce
from .physics.media import Medium as Medium
from .physics.spectrum.five_parameter import SPECTRA as SPECTRA
from .physics.spectrum.five_parameter import Spectrum as Spectrum
from .physics.spectrum.tabulated import TabulatedSpectrum as TabulatedSpectrum
from .propagation.monte_carlo.beam import propagate as propagate
from .propagation.monte_carlo.survival import survival as survival
from .propagation.monte_carlo.survival_table import SurvivalTable as SurvivalTable
from .studies.layouts import layout as layout
from .studies.layouts import sample_spectrum as sample_spectrum
from .studies.variations import Variation as Variation

__version__: str
