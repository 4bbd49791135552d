// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/bench/rig/options.h"

#include <arpa/inet.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/bench/rig/rig.h"

#define MAX_RATE 2e6
#define MAX_CLIENT_RATE 1000
#define MAX_SECONDS 60

static const char usage[] =
	"usage: sender [OPTION...] DEVICE\n"
	"  -r RATE     packets a second, with the client's (1000)\n"
	"  -t SECONDS  how long to send (1)\n"
	"  -s SOURCES  all, even or odd addresses of 198.18.0.0/15, or one of them (all)\n"
	"  -n          flood with random names\n"
	"  -e          add EDNS\n"
	"  -q RATE     the real client's queries a second (500)\n"
	"  -c ADDRESS  give the client this address of 198.18.0.0/15, not 198.51.100.10\n"
	"  -w SECONDS  leave the start out of the client's counts (0)\n"
	"  -T          let the client ask again over TCP after a truncated reply";

static double number(const char *text, double least, double most)
{
	char *end;
	double value = strtod(text, &end);
	if (end == text || *end != '\0' || !(value >= least && value <= most)) {
		errx(2, "'%s' is not a number from %.0f to %.0f", text, least, most);
	}
	return value;
}

static uint32_t forged_address(const char *text)
{
	struct in_addr address;
	if (inet_pton(AF_INET, text, &address) != 1 ||
	    (ntohl(address.s_addr) & RIG_FORGED_MASK) != RIG_FORGED) {
		errx(2, "'%s' is not an address of 198.18.0.0/15", text);
	}
	return ntohl(address.s_addr);
}

static void set_sources(rig_options_t *options, const char *text)
{
	bool is_odd = strcmp(text, "odd") == 0;
	if (strcmp(text, "all") == 0) {
		options->source = RIG_FORGED;
		options->source_bits = ~RIG_FORGED_MASK;
	} else if (is_odd || strcmp(text, "even") == 0) {
		options->source = RIG_FORGED | is_odd;
		options->source_bits = ~RIG_FORGED_MASK & ~1U;
	} else {
		options->source = forged_address(text);
		options->source_bits = 0;
	}
}

rig_options_t rig_options_parse(int argc, char **argv)
{
	rig_options_t options = {
		.rate = 1000, .seconds = 1, .client_rate = 500, .client = RIG_CLIENT
	};
	set_sources(&options, "all");
	for (int option; (option = getopt(argc, argv, "c:enq:r:s:Tt:w:")) != -1;) {
		switch (option) {
		case 'c':
			options.client = forged_address(optarg);
			break;
		case 'e':
			options.has_edns = true;
			break;
		case 'n':
			options.has_random_names = true;
			break;
		case 'q':
			options.client_rate = number(optarg, 0, MAX_CLIENT_RATE);
			break;
		case 'r':
			options.rate = number(optarg, 1, MAX_RATE);
			break;
		case 's':
			set_sources(&options, optarg);
			break;
		case 'T':
			options.retries = true;
			break;
		case 't':
			options.seconds = number(optarg, 0, MAX_SECONDS);
			break;
		case 'w':
			options.skipped_seconds = number(optarg, 0, MAX_SECONDS);
			break;
		default:
			errx(2, "%s", usage);
		}
	}
	if (optind != argc - 1) {
		errx(2, "%s", usage);
	}
	options.device = argv[optind];
	return options;
}
