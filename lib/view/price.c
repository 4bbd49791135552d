// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/view/price.h"

#include <math.h>

#include "lib/limit/window.h"

/*! Only the error of binary fractions. */
#define EXACT 1e-12
/*! For a factor like 0.3333333, which no unit may hold. A window's own length varies far more. */
#define CLOSE_ENOUGH 1e-3

/*! Returns the first view whose price would be off by more than a share, or NULL. */
static const qfw_view_t *find_misfit(const qfw_array_t *views, uint32_t unit, double share)
{
	QFW_ARRAY_EACH(const qfw_view_t, view, views) {
		double price = view->price_factor * unit;
		if (fabs(round(price) - price) > price * share) {
			return view;
		}
	}
	return NULL;
}

bool qfw_prices_set(qfw_array_t *views, uint32_t qps, uint32_t *unit, qfw_error_t *err)
{
	*unit = QFW_PRICE_UNIT;
	if (qps == 0) {
		return true;
	}
	while (find_misfit(views, *unit, EXACT) != NULL &&
	       (uint64_t)qps * *unit * 10 <= QFW_HEAD_USED_MAX) {
		*unit *= 10;
	}
	const qfw_view_t *misfit = find_misfit(views, *unit, CLOSE_ENOUGH);
	if (misfit != NULL) {
		return qfw_fail(
			err,
			"price-factor %g in views[%td] is too fine: with a rate-limit-qps of %u, "
			"it must be a multiple of %g",
			misfit->price_factor, misfit - (const qfw_view_t *)views->items, qps,
			1.0 / *unit);
	}
	QFW_ARRAY_EACH(qfw_view_t, view, views) {
		// Any price over the whole limit admits nothing.
		view->price = (uint32_t)fmin(round(view->price_factor * *unit), qps * *unit + 1);
	}
	return true;
}
