"""Laws of Y(T) and of the steady state that are known by other means, as independent references.

It imports `_model` and the layers below it.
"""

from verified._pickles import publish
from verified.laws._law import Law, identify
from verified.laws._marginal import cdf, closed_form_stations

__all__ = ["Law", "cdf", "closed_form_stations", "identify"]
publish(__name__)
