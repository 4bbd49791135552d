// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/html.h"

#include <string.h>

#include "lib/base/json.h"
#include "tool/report/chart.h"
#include "tool/report/document.h"
#include "tool/report/markup.h"

/*! These mark a file as a report that may be replaced, so they must not change. */
#define DOCTYPE "<!DOCTYPE html>"
#define TITLE "<title>qfirewall report</title>"

static const char style[] =
	":root{color-scheme:light dark;--page:#f4f5f7;--card:#fff;--ink:#1b2230;--dim:#5d6778;"
	"--line:#e1e4ea;--c:#8fa3bf}\n"
	"@media(prefers-color-scheme:dark){:root{--page:#11151c;--card:#1a202a;--ink:#e6e9ef;"
	"--dim:#9aa5b6;--line:#2d3644;--c:#5d7394}}\n"
	"*{box-sizing:border-box}\n"
	"body{margin:0 auto;padding:20px;max-width:1120px;background:var(--page);color:var(--ink);"
	"font:14px/1.45 system-ui,sans-serif}\n"
	"h1{margin:0;font-size:22px}h2{margin:0 0 8px;font-size:15px}\n"
	"p,small,dt,th,time,.share{color:var(--dim);font-weight:400}\n"
	"p{margin:4px 0 14px;overflow-wrap:anywhere}\n"
	"section,dl div{padding:14px 16px;background:var(--card);border:1px solid var(--line);"
	"border-radius:8px}\n"
	"section{margin-bottom:12px}\n"
	"dl,.tables{display:grid;gap:0 12px;margin:0}\n"
	"dl{grid-template-columns:repeat(auto-fit,minmax(150px,1fr))}dl div{margin-bottom:12px}\n"
	"dd{margin:0;font-size:22px;font-weight:600;overflow-wrap:anywhere}\n"
	".tables{grid-template-columns:repeat(auto-fill,minmax(min(320px,100%),1fr))}\n"
	".note{padding-left:10px;border-left:3px solid #e8a020;color:inherit}\n"
	".chart{padding:0 22px 0 40px}svg{display:block;overflow:visible}\n"
	"text{fill:var(--dim);font-size:11px}rect{fill:var(--c)}.grid{stroke:var(--line)}\n"
	".change{fill:var(--ink)}.change line{stroke:var(--ink);stroke-dasharray:3 3}\n"
	".legend{display:flex;flex-wrap:wrap;gap:2px 18px;margin:4px 0 0;padding:0;list-style:none}\n"
	"i{display:inline-block;width:10px;height:10px;margin-right:6px;border-radius:2px;"
	"background:var(--c)}.dot{border-radius:50%;background:var(--ink)}\n"
	"table{width:100%;border-collapse:collapse}\n"
	"td,th{padding:4px 0 4px 12px;text-align:left;vertical-align:top}\n"
	"td:first-child,th:first-child{padding-left:0}\n"
	"code{font:12.5px ui-monospace,monospace;overflow-wrap:anywhere;unicode-bidi:isolate}\n"
	".count,.share{width:1%;text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}\n"
	".bar{height:3px;min-width:2px;margin-top:2px;border-radius:2px;background:var(--c)}\n"
	".entries td{border-top:1px solid var(--line);overflow-wrap:anywhere}\n"
	".entries td:not(:last-child){width:17%}time{white-space:nowrap}\n"
	"@media(max-width:640px){body{padding:12px}.minor,.entries th{display:none}\n"
	".entries tr{display:block;padding:6px 0;border-top:1px solid var(--line)}\n"
	".entries tr:first-child{display:none}\n"
	".entries tr td:nth-child(n){display:block;width:auto;padding:0;border:0}}\n";

/*! The commonest reasons get the colours that are easiest to tell apart. */
static const char *const colours[] = {
	"3b7dd8", "f08c2e", "1fa88a", "d6497a", "8a63d2", "d9b512", "56bfe8",
	"a8683c", "7fb842", "f29bb8", "2c6e75", "c23b2e", "b3a2f0", "7a7d2c",
	"e0663f", "4a55b8", "66c9a4", "a34a94", "8b929c",
};
_Static_assert(QFW_COUNT(colours) > QFW_SERIES_OTHER, "each reason needs a colour");

static void write_head(FILE *out)
{
	qfw_markup(out,
	           DOCTYPE
	           "\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
	           "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
	           "style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'\">\n"
	           "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n" TITLE
	           "\n<style>\n%s",
	           style);
	for (size_t i = 0; i < QFW_COUNT(colours); i++) {
		qfw_markup(out, ".c%zu{--c:#%s}", i, colours[i]);
	}
	qfw_markup(out, "\n</style></head><body>\n<h1>qfirewall report</h1>\n");
}

static void write_scope(FILE *out, const json_t *document)
{
	qfw_markup(out, "<p>");
	if (json_is_string(json_object_get(document, "from"))) {
		qfw_markup(out, "%s to %s &middot; ", qfw_json_text(document, "from"),
		           qfw_json_text(document, "to"));
	}
	if (json_object_get(document, "policy") != NULL) {
		qfw_markup(out, "policy ");
		qfw_markup_text(out, "code", "", qfw_json_text(document, "policy"));
		qfw_markup(out, " &middot; ");
	}
	qfw_markup(out, "%s of %s lines used</p>\n",
	           qfw_markup_digits(qfw_json_integer(document, "recognised")).text,
	           qfw_markup_digits(qfw_json_integer(document, "lines")).text);
}

static void write_totals(FILE *out, const json_t *document)
{
	static const char *const totals[][2] = {
		{ "stopped", "Stopped queries" },         { "logged", "Logged one by one" },
		{ "suppressed", "Suppressed" },           { "blocks_started", "Blocks started" },
		{ "mitigations_started", "Mitigations" },
	};
	qfw_markup(out, "<dl>");
	for (size_t i = 0; i < QFW_COUNT(totals); i++) {
		qfw_markup(out, "<div><dt>%s</dt><dd>%s</dd></div>", totals[i][1],
		           qfw_markup_digits(qfw_json_integer(document, totals[i][0])).text);
	}
	qfw_markup(out, "</dl>\n");
	const json_t *notes = json_object_get(document, "notes");
	for (size_t i = 0; i < json_array_size(notes); i++) {
		qfw_markup_text(out, "p", " class=\"note\"",
		                json_string_value(json_array_get(notes, i)));
	}
}

static void write_ranking(FILE *out, const json_t *document, const char *member, bool is_reasons)
{
	const json_t *rows = json_object_get(document, member);
	json_int_t total = qfw_json_integer(document, is_reasons ? "stopped" : "logged");
	if (json_array_size(rows) == 0) {
		return;
	}
	qfw_markup(out, "<section id=\"%s\"><h2>Top %s <small>%s</small></h2><table>\n", member,
	           member, is_reasons ? "of all stopped queries" : "of logged lines only");
	for (size_t i = 0; i < json_array_size(rows); i++) {
		const json_t *row = json_array_get(rows, i);
		json_int_t count = qfw_json_integer(row, "count");
		double share = 100.0 * (double)count / (double)QFW_MAX(total, 1);
		qfw_markup(out, "<tr><td>");
		qfw_markup_text(out, "code", "", qfw_json_text(row, "value"));
		qfw_markup(out, "<div class=\"bar");
		if (is_reasons) {
			qfw_markup(out, " c%zu", i);
		}
		qfw_markup(out,
		           "\" style=\"width:%.1f%%\"></div></td><td class=\"count\">%s</td>"
		           "<td class=\"share\">%.1f%%</td></tr>\n",
		           share, qfw_markup_digits(count).text, share);
	}
	qfw_markup(out, "</table></section>\n");
}

static void write_entry(FILE *out, const json_t *entry)
{
	qfw_entry_text_t text = qfw_document_entry(entry);
	const char *starter = text.is_manual ? "an operator" : "a detector";
	qfw_markup(out, "<tr><td>");
	qfw_markup_text(out, "time", "", text.when);
	qfw_markup(out, "</td>");
	qfw_markup_text(out, "td", "", qfw_json_text(entry, "policy"));
	qfw_markup_text(out, "td", "", text.who[0] != '\0' ? text.who : starter);
	qfw_markup(out, "<td>");
	qfw_markup_text(out, "bdi", "", text.what);
	qfw_markup(out, "<br>");
	qfw_markup_text(out, "code", "", qfw_json_text(entry, "detail"));
	qfw_markup(out, "</td></tr>\n");
}

static void write_entries(FILE *out, const json_t *document, const char *member, const char *title)
{
	const json_t *list = json_object_get(document, member);
	const json_t *entries = json_object_get(list, "entries");
	json_int_t left_out = qfw_json_integer(list, "left_out");
	if (json_array_size(entries) == 0) {
		return;
	}
	qfw_markup(out, "<section id=\"%s\"><h2>%s", member, title);
	if (left_out > 0) {
		qfw_markup(out, " <small>%s earlier left out</small>",
		           qfw_markup_digits(left_out).text);
	}
	qfw_markup(out, "</h2><table class=\"entries\">\n"
	                "<tr><th>When</th><th>Policy</th><th>Who</th><th>What</th></tr>\n");
	for (size_t i = 0; i < json_array_size(entries); i++) {
		write_entry(out, json_array_get(entries, i));
	}
	qfw_markup(out, "</table></section>\n");
}

void qfw_html_write(FILE *out, const json_t *document)
{
	write_head(out);
	write_scope(out, document);
	write_totals(out, document);
	qfw_chart_write(out, document);
	qfw_markup(out, "<div class=\"tables\">\n");
	write_ranking(out, document, "reasons", true);
	for (qfw_ranked_t i = 0; i < QFW_RANKED_COUNT; i++) {
		write_ranking(out, document, qfw_rankings[i].member, false);
	}
	qfw_markup(out, "</div>\n");
	write_entries(out, document, "audit", "Audit trail");
	write_entries(out, document, "started", "Blocks and mitigations started");
	qfw_markup(out, "</body></html>\n");
}

bool qfw_html_is_report(const char *head)
{
	return strncmp(head, DOCTYPE, strlen(DOCTYPE)) == 0 && strstr(head, TITLE) != NULL;
}
