// SPDX-License-Identifier: GPL-3.0-or-later

/*! \file A capture of any format goes through a whole replay. */

#include <fcntl.h>

#include "lib/base/json.h"
#include "tests/fuzz/fuzz.h"
#include "tool/replay/capture.h"
#include "tool/replay/replay.h"

static bool go_on(uint64_t bytes, void *ctx)
{
	(void)bytes, (void)ctx;
	return true;
}

void fuzz_capture(const uint8_t *data, size_t size)
{
	static qfw_setup_t setup;
	if (setup.firewalls.count == 0) {
		REQUIRE(qfw_setup_add_policy(&setup,
		                             fuzz_compile(FUZZ_FOLDER "full.yaml", &setup.cache)));
		REQUIRE(qfw_setup_add_zone(&setup, (const knot_dname_t *)"\7example\3com"));
	}
	qfw_error_t err;
	qfw_sink_t sink = { .port = 53 };
	qfw_replay_t *replay = qfw_replay_new(&setup, NULL, &sink, 10, &err);
	REQUIRE(replay != NULL);
	int fd = open(fuzz_real_file(data, size), O_RDONLY | O_CLOEXEC);
	REQUIRE(fd >= 0);
	qfw_capture_read(fd, &sink, go_on, NULL, &err);

	json_t *result = qfw_replay_finish(replay);
	REQUIRE(result != NULL);
	REQUIRE(qfw_json_integer(result, "stopped") <= qfw_json_integer(result, "queries"));
	json_decref(result);
	qfw_replay_free(replay);
}
