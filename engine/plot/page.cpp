#include "engine/plot/page.hpp"

#include "engine/output/markup.hpp"
#include "engine/plot/svg.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

constexpr std::string_view page_style =
    ":root{color-scheme:light dark}body{font:15px/1.45 sans-serif;max-width:900px;margin:1em auto;padding:0 1em;"
    "background:#fff;color:#222}svg.saltus{max-width:100%;height:auto;user-select:none}"
    "table{border-collapse:collapse;font-size:12px}td,th{padding:1px 6px;text-align:left;white-space:nowrap}"
    "td:last-child{white-space:normal}tr:nth-child(even){background:#8882}.frame{pointer-events:all;cursor:crosshair}"
    "#tip,#lasso{position:fixed;pointer-events:none;display:none}#lasso{background:#8884}"
    "#tip{padding:3px 7px;white-space:pre;font-size:13px;border:1px solid #888;background:inherit}"
    "@media(prefers-color-scheme:dark){body{background:#16181d;color:#ddd}}";

// CMake wraps page.js in a string literal.
constexpr std::string_view page_script =
#include "page_script.inc"
    ;

}  // namespace

std::string html_page(const std::string& title, const std::string& body) {
    return concat(
        "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n<meta name='viewport' "
        "content='width=device-width'>\n<title>",
        markup_text(title), "</title>\n<style>", page_style, "</style>\n</head>\n<body>\n", body,
        "<p>Point at a chart for values. Drag across it to zoom, and double-click to go back.</p>\n<div "
        "id='lasso'></div><div id='tip'></div>\n<script>\n",
        page_script, "</script>\n</body>\n</html>\n");
}

PlotFile::PlotFile(const std::string& path) {
    const std::string name = folded_name(path);
    is_page_ = name.ends_with(".html") || name.ends_with(".htm");
    if (!path.empty() && !is_page_ && !name.ends_with(".svg"))
        throw Error(concat("a plot is written as .svg or .html, and ", in_quotes(path), " is neither"));
    file_ = open_if_named(path);
}

void PlotFile::write(const Figure& figure) {
    file_->write_all(is_page_ ? html_page(figure.title, draw_svg(figure, true)) : draw_svg(figure));
}

}  // namespace saltus::detail
