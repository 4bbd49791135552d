// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/chart.h"

#include "lib/base/json.h"
#include "tool/report/document.h"
#include "tool/report/markup.h"

// Heights are in pixels and widths in percent, so that a narrow screen does not shrink the text.
#define TOP 18
#define BASE 218
#define HEIGHT 256
#define MOST_ROWS 5
#define MOST_LABELS 8
/*! A short log gets narrow bars and room to spare, not one slab. */
#define FEWEST_SLOTS 24
#define DAY 86400

typedef struct {
	FILE *out;
	const json_t *buckets, *reasons;
	json_int_t seconds; /*!< Of a bucket. */
	double slot;        /*!< Its width. */
	json_int_t step;    /*!< From one grid line to the next. */
	json_int_t rows;
	json_int_t changes;
} chart_t;

static void measure(chart_t *chart)
{
	size_t count = json_array_size(chart->buckets);
	json_int_t peak = 1;
	for (size_t i = 0; i < count; i++) {
		const json_t *bucket = json_array_get(chart->buckets, i);
		peak = QFW_MAX(peak, qfw_json_integer(bucket, "stopped"));
		chart->changes += qfw_json_integer(bucket, "changes");
	}
	// 1, 2, 5, 10, 20 and so on.
	chart->step = 1;
	for (int i = 0; chart->step * MOST_ROWS < peak; i++) {
		chart->step = i % 3 == 1 ? chart->step / 2 * 5 : chart->step * 2;
	}
	chart->rows = (peak + chart->step - 1) / chart->step;
	chart->slot = 100.0 / (double)QFW_MAX(count, FEWEST_SLOTS);
}

static double height_of(const chart_t *chart, json_int_t count)
{
	return (BASE - TOP) * (double)count / (double)(chart->step * chart->rows);
}

static void write_grid(const chart_t *chart)
{
	static const char *const prefixes[] = { "", "k", "M", "G", "T", "P" };
	for (json_int_t row = 0; row <= chart->rows; row++) {
		double y = BASE - height_of(chart, row * chart->step);
		double value = (double)(row * chart->step);
		size_t prefix = 0;
		for (; value >= 1000 && prefix + 1 < QFW_COUNT(prefixes); prefix++) {
			value /= 1000;
		}
		qfw_markup(chart->out,
		           "<line class=\"grid\" x2=\"100%%\" y1=\"%.1f\" y2=\"%.1f\"/>"
		           "<text x=\"-8\" y=\"%.1f\" text-anchor=\"end\">%g%s</text>\n",
		           y, y, y + 4, value, prefixes[prefix]);
	}
}

/*! Returns the seconds between labels: a round number, and a whole number of buckets. */
static json_int_t label_interval(const chart_t *chart)
{
	static const json_int_t intervals[] = { 5,    10,   30,   60,    120,   300,   600,
		                                1800, 3600, 7200, 10800, 21600, 43200, DAY };
	json_int_t span = chart->seconds * (json_int_t)json_array_size(chart->buckets);
	json_int_t interval = intervals[0];
	for (size_t i = 1; interval * MOST_LABELS < span || interval % chart->seconds != 0; i++) {
		interval = i < QFW_COUNT(intervals) ? intervals[i] : interval * 2;
	}
	return interval;
}

static void write_labels(const chart_t *chart)
{
	json_int_t interval = label_interval(chart);
	int labels = 0;
	for (size_t i = 0; i < json_array_size(chart->buckets); i++) {
		const char *time = qfw_json_text(json_array_get(chart->buckets, i), "time");
		struct tm parts = { 0 };
		bool alone =
			i == 0 &&
			(json_int_t)json_array_size(chart->buckets) * chart->seconds < interval;
		if (strptime(time, "%FT%TZ", &parts) == NULL ||
		    (timegm(&parts) % interval != 0 && !alone)) {
			continue;
		}
		double x = chart->slot * (double)i;
		qfw_markup(chart->out,
		           "<line class=\"grid\" x1=\"%.3f%%\" x2=\"%.3f%%\" y1=\"%d\" y2=\"%d\"/>",
		           x, x, BASE, BASE + 5);
		const char *attributes = labels % 2 == 1 ? " class=\"minor\"" : "";
		qfw_markup(chart->out, "<g text-anchor=\"middle\"%s>", attributes);
		int y = BASE + 18;
		if (interval < DAY) {
			qfw_markup(chart->out, "<text x=\"%.3f%%\" y=\"%d\">%.*s</text>", x, y,
			           interval < 60 ? 8 : 5, time + sizeof("2026-01-31"));
			y += 15;
		}
		if (interval >= DAY || labels == 0 || timegm(&parts) % DAY == 0) {
			qfw_markup(chart->out, "<text x=\"%.3f%%\" y=\"%d\">%.10s</text>", x, y,
			           time);
		}
		qfw_markup(chart->out, "</g>\n");
		labels++;
	}
}

static void write_bar(const chart_t *chart, size_t place)
{
	const json_t *bucket = json_array_get(chart->buckets, place);
	json_int_t below = 0;
	for (size_t i = 0; i < json_array_size(chart->reasons); i++) {
		const char *reason = qfw_json_text(json_array_get(chart->reasons, i), "value");
		json_int_t count = qfw_json_integer(json_object_get(bucket, "reasons"), reason);
		if (count == 0) {
			continue;
		}
		below += count;
		qfw_markup(
			chart->out,
			"<rect class=\"c%zu\" x=\"%.3f%%\" width=\"%.3f%%\" y=\"%.2f\" height=\"%.2f\">"
			"<title>%s %s: %s</title></rect>\n",
			i, chart->slot * ((double)place + 0.06), chart->slot * 0.88,
			BASE - height_of(chart, below), height_of(chart, count),
			qfw_json_text(bucket, "time"), reason, qfw_markup_digits(count).text);
	}
}

static void write_mark(const chart_t *chart, size_t place)
{
	const json_t *bucket = json_array_get(chart->buckets, place);
	json_int_t changes = qfw_json_integer(bucket, "changes");
	double x = chart->slot * ((double)place + 0.5);
	if (changes > 0) {
		qfw_markup(
			chart->out,
			"<a class=\"change\" href=\"#audit\"><title>%s policy changes: %lld</title>"
			"<line x1=\"%.3f%%\" x2=\"%.3f%%\" y1=\"8\" y2=\"%d\"/>"
			"<circle cx=\"%.3f%%\" cy=\"7\" r=\"4.5\"/></a>\n",
			qfw_json_text(bucket, "time"), changes, x, x, BASE, x);
	}
}

static void write_legend(const chart_t *chart)
{
	qfw_markup(chart->out, "<ul class=\"legend\">");
	for (size_t i = 0; i < json_array_size(chart->reasons); i++) {
		qfw_markup(chart->out, "<li><i class=\"c%zu\"></i>%s</li>", i,
		           qfw_json_text(json_array_get(chart->reasons, i), "value"));
	}
	qfw_markup(chart->out, "%s</ul>\n",
	           chart->changes > 0 ? "<li><i class=\"dot\"></i>policy change</li>" : "");
}

void qfw_chart_write(FILE *out, const json_t *document)
{
	chart_t chart = {
		.out = out,
		.buckets = json_object_get(document, "timeline"),
		.reasons = json_object_get(document, "reasons"),
		.seconds = qfw_json_integer(document, "bucket_seconds"),
	};
	if (json_array_size(chart.buckets) == 0 || chart.seconds == 0) {
		return;
	}
	measure(&chart);
	qfw_markup(out,
	           "<section><h2>Stopped queries <small>per %s, times in UTC</small></h2>\n"
	           "<div class=\"chart\"><svg width=\"100%%\" height=\"%d\" role=\"img\" "
	           "aria-label=\"Stopped queries over time, by reason\">\n",
	           qfw_document_span(chart.seconds).text, HEIGHT);
	write_grid(&chart);
	write_labels(&chart);
	for (size_t i = 0; i < json_array_size(chart.buckets); i++) {
		write_bar(&chart, i);
		write_mark(&chart, i);
	}
	qfw_markup(out, "</svg></div>\n");
	write_legend(&chart);
	qfw_markup(out, "</section>\n");
}
