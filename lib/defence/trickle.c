// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/trickle.h"

#include "lib/limit/slots.h"

#define TURN (QFW_SECOND / 8)
#define MOST_DOUBLINGS 5U

bool qfw_trickle_take(qfw_trickle_t *trickle, bool widens, qfw_time_t now)
{
	// Another thread may have a later time than ours.
	uint32_t second = qfw_second(now), last_sick = trickle->last_sick;
	uint32_t doublings =
		widens && second > last_sick ? QFW_MIN(second - last_sick, MOST_DOUBLINGS) : 0;
	uint32_t turn = (uint32_t)(now / TURN) << 8;
	uint32_t seen = trickle->taken;
	uint32_t taken = seen - turn < 2U << 8 ? seen : turn;
	return (uint8_t)taken < 1U << doublings &&
	       atomic_compare_exchange_strong(&trickle->taken, &seen, taken + 1);
}

void qfw_trickle_note_sickness(qfw_trickle_t *trickle, qfw_time_t now)
{
	trickle->last_sick = qfw_second(now);
}

void qfw_trickle_note_name(qfw_trickle_t *trickle, bool is_real)
{
	trickle->real = (uint8_t)(trickle->real << 1 | is_real);
}
