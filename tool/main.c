// SPDX-License-Identifier: GPL-3.0-or-later

/*! The command line of `qfirewall`. */

#include <getopt.h>
#include <locale.h>
#include <string.h>

#include "lib/base/nearest.h"
#include "lib/base/text.h"
#include "lib/event/heavy_hitters.h"
#include "lib/kernel/protocol.h"
#include "tool/command.h"
#include "tool/output.h"

#define DEFAULT_LIMIT 10
#define BIT(flag) (1U << QFW_FLAG_##flag)
#define LIVE (BIT(SOCKET) | BIT(POLICY))

enum { OPTION_JSON = QFW_FLAG_COUNT, OPTION_HELP, OPTION_VERSION };

/*! Those of qfw_flag_t come first, in its order. */
static const struct option options[] = {
	{ "socket", required_argument, NULL, QFW_FLAG_SOCKET },
	{ "policy", required_argument, NULL, QFW_FLAG_POLICY },
	{ "file", required_argument, NULL, QFW_FLAG_FILE },
	{ "source", required_argument, NULL, QFW_FLAG_SOURCE },
	{ "ecs", required_argument, NULL, QFW_FLAG_ECS },
	{ "proto", required_argument, NULL, QFW_FLAG_PROTO },
	{ "destination", required_argument, NULL, QFW_FLAG_DESTINATION },
	{ "zone", required_argument, NULL, QFW_FLAG_ZONE },
	{ "limit", required_argument, NULL, QFW_FLAG_LIMIT },
	{ "html", required_argument, NULL, QFW_FLAG_HTML },
	{ "for", required_argument, NULL, QFW_FLAG_FOR },
	{ "action", required_argument, NULL, QFW_FLAG_ACTION },
	{ "comment", required_argument, NULL, QFW_FLAG_COMMENT },
	{ "user", required_argument, NULL, QFW_FLAG_USER },
	{ "strict", no_argument, NULL, QFW_FLAG_STRICT },
	{ "memory", required_argument, NULL, QFW_FLAG_MEMORY },
	{ "force", no_argument, NULL, QFW_FLAG_FORCE },
	{ "timeout", required_argument, NULL, QFW_FLAG_TIMEOUT },
	{ "max-size", required_argument, NULL, QFW_FLAG_MAX_SIZE },
	{ "all", no_argument, NULL, QFW_FLAG_ALL },
	{ "listen", required_argument, NULL, QFW_FLAG_LISTEN },
	{ "against", required_argument, NULL, QFW_FLAG_AGAINST },
	{ "port", required_argument, NULL, QFW_FLAG_PORT },
	{ "kubeconfig", required_argument, NULL, QFW_FLAG_KUBECONFIG },
	{ "pod", required_argument, NULL, QFW_FLAG_POD },
	{ "json", no_argument, NULL, OPTION_JSON },
	{ "help", no_argument, NULL, OPTION_HELP },
	{ "version", no_argument, NULL, OPTION_VERSION },
	{ NULL, 0, NULL, 0 },
};

static const struct command {
	const char *name;
	int (*run)(const qfw_args_t *args);
	size_t fewest, most; /*!< Operands. */
	unsigned flags;
	const char *synopsis;
	const char *purpose;
} commands[] = {
	{ "check", qfw_command_check, 0, 1, BIT(SOCKET) | BIT(USER) | BIT(STRICT),
	  " [--strict] [--user USER] [FILE]",
	  "Find mistakes in a knot.conf (default: the server's) or a policy file." },
	{ "explain", qfw_command_explain, 1, 2,
	  LIVE | BIT(FILE) | BIT(SOURCE) | BIT(ECS) | BIT(PROTO) | BIT(DESTINATION) | BIT(ZONE) |
	          BIT(POD),
	  " [-f FILE] --source IP [QUERY-OPTION...] NAME [TYPE]",
	  "Show how a query would be judged, by the server or by a policy file." },
	{ "replay", qfw_command_replay, 1, SIZE_MAX,
	  BIT(FILE) | BIT(AGAINST) | BIT(PORT) | BIT(DESTINATION) | BIT(ZONE) | BIT(LIMIT),
	  " -f FILE [--against OLD] [OPTION...] CAPTURE...",
	  "Show what a policy would do to the queries in pcap or dnstap files." },
	{ "status", qfw_command_status, 0, 0, LIVE, "",
	  "Show on one screen what is in force, and how healthy it is." },
	{ "show", qfw_command_show, 0, 0, LIVE, "",
	  "Show the policies in force, and when they last changed." },
	{ "top", qfw_command_top, 0, 0, LIVE | BIT(LIMIT) | BIT(ALL) | BIT(FOR),
	  " [--all [--for TIME]] [--limit N]",
	  "Show what was stopped in the last minute, or all that arrives now." },
	{ "hits", qfw_command_hits, 0, 0, LIVE, "",
	  "Show how often each rule, view, list and detector decided, and when." },
	{ "metrics", qfw_command_metrics, 0, 0, BIT(SOCKET) | BIT(LISTEN),
	  " [--listen ADDRESS:PORT]", "Print the server's metrics for Prometheus, or serve them." },
	{ "report", qfw_command_report, 0, SIZE_MAX, BIT(POLICY) | BIT(LIMIT) | BIT(HTML),
	  " [--html FILE] [--limit N] [LOG...]",
	  "Sum up journalctl's output or Knot's log files, or standard input." },
	{ "blocks", qfw_command_blocks, 0, 0, LIVE, "",
	  "List the blocks and mitigations in force." },
	{ "block", qfw_command_block, 1, 1, LIVE | BIT(FOR) | BIT(ACTION) | BIT(COMMENT),
	  " ADDRESS|NET|NAME [--for 10m] [--action refuse] [--comment TEXT]",
	  "Block a source, or a name and all below it." },
	{ "unblock", qfw_command_unblock, 1, 1, LIVE, " ADDRESS|NET|NAME",
	  "End a block or a mitigation." },
	{ "flush", qfw_command_flush, 0, 1, LIVE, " [NAME]",
	  "Empty the cache of upstream answers, or only at and below a name." },
	{ "update", qfw_command_update, 0, 1,
	  BIT(SOCKET) | BIT(FORCE) | BIT(TIMEOUT) | BIT(MAX_SIZE),
	  " [--force] [--timeout SECONDS] [--max-size MIB] [FILE]",
	  "Download the lists and databases that have a URL, and apply them." },
	{ "xdp", qfw_command_xdp, 1, QFW_XDP_MAX_DEVICES, BIT(SOCKET) | BIT(MEMORY),
	  " [--memory MIB] DEVICE...",
	  "Stop queries in the kernel, on up to 16 devices, until it is ended." },
	{ "kubernetes", qfw_command_kubernetes, 0, 0, BIT(SOCKET) | BIT(KUBECONFIG),
	  " [--kubeconfig FILE]",
	  "Tell the server which pod has each address, until it is ended." },
};

static int help(void)
{
	printf("Usage: qfirewall [OPTION...] COMMAND [ARGUMENT...]\n\nCommands:\n");
	for (size_t i = 0; i < QFW_COUNT(commands); i++) {
		printf("  %s%s\n        %s\n", commands[i].name, commands[i].synopsis,
		       commands[i].purpose);
	}
	printf("\nQuery options:\n"
	       "      --ecs NET         The query's client subnet.\n"
	       "      --proto P         udp (default), tcp, tls or quic.\n"
	       "      --destination IP  The address that it is sent to.\n"
	       "      --zone ZONE       The zone that the name is in (default: the server's).\n"
	       "      --pod NS/NAME     With -f, the source's pod, then any labels: ,KEY=VALUE.\n"
	       "\nOptions:\n"
	       "  -s, --socket PATH     The server's qfirewall.sock (default: found by itself).\n"
	       "  -p, --policy ID       Only this mod-qfirewall section.\n"
	       "      --json            Print JSON.\n"
	       "  -h, --help            Print this help.\n"
	       "  -V, --version         Print the version.\n"
	       "\nExit status: 0 for success, 1 for a finding or a failure, 2 for a wrong call.\n");
	return QFW_EXIT_OK;
}

static int run(const char *name, qfw_args_t *args)
{
	qfw_nearest_t nearest = { .wrong = name };
	const struct command *command = commands;
	for (; command < commands + QFW_COUNT(commands) && strcmp(command->name, name) != 0;
	     command++) {
		qfw_nearest_offer(&nearest, command->name);
	}
	if (command == commands + QFW_COUNT(commands)) {
		return qfw_complain(QFW_EXIT_USAGE, "unknown command '%s'%s", name,
		                    qfw_nearest_hint(&nearest).text);
	}
	for (qfw_flag_t flag = 0; flag < QFW_FLAG_COUNT; flag++) {
		if (args->flags[flag] != NULL && !(command->flags >> flag & 1)) {
			return qfw_complain(QFW_EXIT_USAGE, "'%s' takes no --%s", name,
			                    options[flag].name);
		}
	}
	if (args->operand_count < command->fewest || args->operand_count > command->most) {
		return qfw_complain(QFW_EXIT_USAGE, "usage: qfirewall %s%s", name,
		                    command->synopsis);
	}
	const char *limit = args->flags[QFW_FLAG_LIMIT];
	uint64_t rows = DEFAULT_LIMIT;
	if (limit != NULL &&
	    (!qfw_text_number(limit, strlen(limit), QFW_HEAVY_SIZE, &rows) || rows == 0)) {
		return qfw_complain(QFW_EXIT_USAGE, "--limit takes a number from 1 to %d",
		                    QFW_HEAVY_SIZE);
	}
	args->limit = (size_t)rows;
	return command->run(args);
}

static int parse_and_run(int argc, char **argv)
{
	qfw_args_t args = { 0 };
	for (int option; (option = getopt_long(argc, argv, "s:p:f:hV", options, NULL)) != -1;) {
		switch (option) {
		case 's':
			args.flags[QFW_FLAG_SOCKET] = optarg;
			break;
		case 'p':
			args.flags[QFW_FLAG_POLICY] = optarg;
			break;
		case 'f':
			args.flags[QFW_FLAG_FILE] = optarg;
			break;
		case OPTION_JSON:
			args.json = true;
			break;
		case 'h':
		case OPTION_HELP:
			return help();
		case 'V':
		case OPTION_VERSION:
			printf("qfirewall (%s) %s\n", PACKAGE_NAME, PACKAGE_VERSION);
			return QFW_EXIT_OK;
		case '?':
			return qfw_complain(QFW_EXIT_USAGE, "see 'qfirewall --help'");
		default:
			args.flags[option] = optarg != NULL ? optarg : "";
		}
	}
	if (optind == argc) {
		return qfw_complain(QFW_EXIT_USAGE, "no command, see 'qfirewall --help'");
	}
	args.operands = argv + optind + 1;
	args.operand_count = (size_t)(argc - optind - 1);
	return run(argv[optind], &args);
}

int main(int argc, char **argv)
{
	// Only the character set: numbers in a policy must read the same everywhere.
	(void)setlocale(LC_CTYPE, "");
	int status = parse_and_run(argc, argv);
	if (fflush(stdout) != 0 || ferror(stdout)) {
		return qfw_complain(QFW_EXIT_FINDING, "cannot write the output");
	}
	return status;
}
