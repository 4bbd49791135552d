// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/metrics/writer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/json.h"

#define COUNTER_SUFFIX "_total"

static void put_label_value(FILE *out, const char *value)
{
	for (; *value != '\0'; value++) {
		if (*value == '\\' || *value == '"') {
			(void)putc('\\', out);
		}
		(void)putc((unsigned char)*value < ' ' ? ' ' : *value, out);
	}
}

static char *close_text(FILE *out, char **text)
{
	bool has_failed = ferror(out);
	if (fclose(out) != 0 || has_failed) {
		free(*text);
		return NULL;
	}
	return *text;
}

static char *labels_text(const char *const *labels)
{
	char *text = NULL;
	size_t size = 0, count = 0;
	FILE *out = open_memstream(&text, &size);
	if (out == NULL) {
		return NULL;
	}
	for (; labels != NULL && labels[0] != NULL; labels += 2) {
		if (labels[1][0] != '\0') {
			(void)fprintf(out, "%c%s=\"", count++ == 0 ? '{' : ',', labels[0]);
			put_label_value(out, labels[1]);
			(void)putc('"', out);
		}
	}
	(void)fputs(count > 0 ? "}" : "", out);
	return close_text(out, &text);
}

static bool is_counter(const char *name)
{
	const char *suffix = strrchr(name, '_');
	return suffix != NULL && strcmp(suffix, COUNTER_SUFFIX) == 0;
}

void qfw_samples_add(qfw_samples_t *samples, qfw_metric_t metric, const char *const *labels,
                     double value)
{
	if (samples->metrics == NULL) {
		samples->metrics = json_object();
	}
	if (json_object_get(samples->metrics, metric.name) == NULL) {
		json_object_set_new(samples->metrics, metric.name,
		                    json_pack("{ss s{}}", "help", metric.help, "values"));
	}
	json_t *values = json_object_get(json_object_get(samples->metrics, metric.name), "values");
	char *key = labels_text(labels);
	const json_t *earlier = key != NULL ? json_object_get(values, key) : NULL;
	if (earlier != NULL) {
		value = json_real_value(earlier) + (is_counter(metric.name) ? value : 0);
	}
	if (key == NULL || json_object_set_new(values, key, json_real(value)) != 0) {
		samples->has_failed = true;
	}
	free(key);
}

static void put_metric(FILE *out, const char *name, json_t *metric)
{
	(void)fprintf(out, "# HELP qfirewall_%s %s\n# TYPE qfirewall_%s %s\n", name,
	              qfw_json_text(metric, "help"), name, is_counter(name) ? "counter" : "gauge");
	const char *labels;
	json_t *value;
	json_object_foreach(json_object_get(metric, "values"), labels, value)
	{
		(void)fprintf(out, "qfirewall_%s%s %.16g\n", name, labels, json_real_value(value));
	}
}

char *qfw_samples_finish(qfw_samples_t *samples)
{
	char *text = NULL;
	size_t size = 0;
	FILE *out = samples->has_failed ? NULL : open_memstream(&text, &size);
	if (out != NULL) {
		const char *name;
		json_t *metric;
		json_object_foreach(samples->metrics, name, metric)
		{
			put_metric(out, name, metric);
		}
		text = close_text(out, &text);
	}
	json_decref(samples->metrics);
	*samples = (qfw_samples_t){ 0 };
	return text;
}
