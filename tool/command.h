// SPDX-License-Identifier: GPL-3.0-or-later

/*! The commands of `qfirewall`, and the command line as they get it. */

#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
	QFW_EXIT_OK = 0,
	QFW_EXIT_FINDING = 1, /*!< Or a failure. */
	QFW_EXIT_USAGE = 2,
};

typedef enum {
	QFW_FLAG_SOCKET,
	QFW_FLAG_POLICY,
	QFW_FLAG_FILE,
	QFW_FLAG_SOURCE,
	QFW_FLAG_ECS,
	QFW_FLAG_PROTO,
	QFW_FLAG_DESTINATION,
	QFW_FLAG_ZONE,
	QFW_FLAG_LIMIT,
	QFW_FLAG_HTML,
	QFW_FLAG_FOR,
	QFW_FLAG_ACTION,
	QFW_FLAG_COMMENT,
	QFW_FLAG_USER,
	QFW_FLAG_STRICT,
	QFW_FLAG_MEMORY,
	QFW_FLAG_FORCE,
	QFW_FLAG_TIMEOUT,
	QFW_FLAG_MAX_SIZE,
	QFW_FLAG_ALL,
	QFW_FLAG_LISTEN,
	QFW_FLAG_AGAINST,
	QFW_FLAG_PORT,
	QFW_FLAG_KUBECONFIG,
	QFW_FLAG_POD,
	QFW_FLAG_COUNT,
} qfw_flag_t;

typedef struct {
	const char *flags[QFW_FLAG_COUNT]; /*!< NULL if not given, "" if it takes no value. */
	bool json;
	size_t limit; /*!< Rows in each table. */
	char **operands;
	size_t operand_count;
} qfw_args_t;

/*! Each returns the exit status. */
int qfw_command_check(const qfw_args_t *args);
int qfw_command_explain(const qfw_args_t *args);
int qfw_command_show(const qfw_args_t *args);
int qfw_command_top(const qfw_args_t *args);
int qfw_command_report(const qfw_args_t *args);
int qfw_command_blocks(const qfw_args_t *args);
int qfw_command_block(const qfw_args_t *args);
int qfw_command_unblock(const qfw_args_t *args);
int qfw_command_flush(const qfw_args_t *args);
int qfw_command_status(const qfw_args_t *args);
int qfw_command_xdp(const qfw_args_t *args);
int qfw_command_update(const qfw_args_t *args);
int qfw_command_hits(const qfw_args_t *args);
int qfw_command_metrics(const qfw_args_t *args);
int qfw_command_replay(const qfw_args_t *args);
int qfw_command_kubernetes(const qfw_args_t *args);
