#include "engine/compare/compare_report.hpp"

#include "engine/compare/compare_table.hpp"
#include "engine/output/markup.hpp"
#include "engine/plot/page.hpp"
#include "engine/plot/svg.hpp"

namespace saltus::detail {

namespace {

/// One line for each strategy. Errors that the reference cannot resolve are drawn at that limit.
Chart error_chart(const Comparison& comparison, const std::string& method, const char* label,
                  const std::function<double(const Cell&)>& cost, bool with_slopes = false) {
    Chart chart{.title = method,
                .x = {label, true},
                .y = {comparison.has_events ? "largest error in event time" : "error in final state", true}};
    const Cell* last = nullptr;
    Series limit{"limit of the reference", Series::Style::dashed, 6};
    for (const Cell& cell : comparison.cells) {
        if (!method.empty() && cell.method != method) continue;
        if (last == nullptr || !cell.same_strategy(*last)) {
            const std::string slope = with_slopes && !std::isnan(cell.order)
                                          ? concat(": slope ", std::round(10 * cell.order) / 10 + 0.0)
                                          : "";
            chart.series.push_back({concat(method.empty() ? cell.method + ", " : "", cell.locator, slope),
                                    Series::Style::line_and_dots, count(chart.series)});
        }
        last = &cell;
        // A run with the wrong events has no place on a scale of accuracy.
        if (cell.mismatch.has_unmatched()) continue;
        chart.series.back().spots.push_back(
            {cost(cell), std::max(comparison.error_of(cell), comparison.trust()), true});
        if (comparison.error_of(cell) < 30 * comparison.trust())
            limit.spots.push_back({cost(cell), comparison.trust(), true});
    }
    std::sort(limit.spots.begin(), limit.spots.end(), [](const Spot& a, const Spot& b) { return a.x < b.x; });
    if (limit.spots.size() > 1) chart.series.push_back(limit);
    return chart;
}

/// One chart if its lines can all have their own colour, and otherwise one for each method.
Figure error_figure(const Comparison& comparison, const char* label, const std::function<double(const Cell&)>& cost,
                    bool with_slopes = false) {
    Figure figure{.charts = {error_chart(comparison, "", label, cost, with_slopes)}};
    if (std::none_of(figure.charts[0].series.begin(), figure.charts[0].series.end(),
                     [](const Series& series) { return series.colour >= 7; }))
        return figure;
    figure.charts.clear();
    for (const Cell& cell : comparison.cells)
        if (figure.charts.empty() || figure.charts.back().title != cell.method)
            figure.charts.push_back(error_chart(comparison, cell.method, label, cost, with_slopes));
    return figure;
}

double evaluations_of(const Cell& cell) { return static_cast<double>(cell.trial.stats.flow_evals); }

/// The first event after the start, as each locator found it with the first method and step.
Figure close_up(const Compiled& compiled, const Comparison& comparison) {
    const auto& arrivals = comparison.reference.first_arrivals;
    const auto lateness = [&](const auto& arrival) {
        return arrival.second.t > compiled.options.start ? arrival.second.t : infinity;
    };
    const auto first = std::min_element(arrivals.begin(), arrivals.end(),
                                        [&](const auto& a, const auto& b) { return lateness(a) < lateness(b); });
    if (first == arrivals.end() || compiled.columns.empty()) return {};
    const double time = first->second.t;
    const int variable = compiled.columns.front();
    const std::string stepping = describe_stepping(comparison.cells.front());
    Chart path{.x = {concat("t − ", rounded(time, 12))},
               .y = {compiled.model->variables[variable].name},
               .series = {{"reference", Series::Style::line, 6}},
               .rules = {0},
               .height = 220};
    Chart distances{.title = "distance from the reference's time", .x = {"|error in t|", true}};
    double reach = 1e3 * comparison.event_trust;
    for (const Cell& cell : comparison.cells) {
        const auto found = cell.trial.first_arrivals.find(first->first);
        if (describe_stepping(cell) != stepping || found == cell.trial.first_arrivals.end()) continue;
        const double offset = found->second.t - time;
        const int lane = count(distances.lanes);
        reach = std::max(reach, 1.3 * std::abs(offset));
        path.series.push_back({cell.locator, Series::Style::dots, lane, {{offset, found->second.values[variable]}}});
        distances.lanes.push_back(concat(cell.locator, offset > 0 ? "  +" : "  ", rounded(offset, 2)));
        distances.series.push_back(
            {"", Series::Style::dots, lane, {{std::max(std::abs(offset), comparison.event_trust), 1.0 * lane}}});
    }
    Simulator simulator(compiled.model, make_settings(comparison.reference_options));
    for (int k = -100; k <= 100; ++k) {
        simulator.advance(time + reach * k / 100);
        path.series[0].spots.push_back({simulator.time() - time, simulator.read().values[variable], true});
    }
    std::rotate(path.series.begin(), path.series.begin() + 1, path.series.end());
    return {"", concat("The first ", in_quotes(first->first.second), ", with ", stepping, '.'), {path, distances}};
}

std::string html_table(const std::vector<std::vector<std::string>>& rows) {
    std::string html = "<table>\n";
    for (const auto& row : rows) {
        const char* tag = &row == &rows.front() ? "th" : "td";
        html += "<tr>";
        for (const std::string& cell : row) html += concat('<', tag, '>', markup_text(cell), "</", tag, '>');
        html += "</tr>\n";
    }
    return html + "</table>\n";
}

}  // namespace

Figure work_precision_picture(const Compiled& compiled, const Comparison& comparison) {
    Figure figure = error_figure(comparison, "flow evaluations", evaluations_of, true);
    figure.title = compiled.document->spec().title;
    figure.note =
        "Lower left is better. A slope is the observed order in the step. Runs with missed or spurious events are left "
        "out.";
    return figure;
}

std::string comparison_page(const Compiled& compiled, const Comparison& comparison) {
    const Spec& spec = compiled.document->spec();
    const std::string title = spec.title.empty() ? spec.source.name : spec.title;
    const auto section = [](const char* heading, const Figure& figure) {
        return figure.charts.empty() ? "" : concat("<h2>", heading, "</h2>\n", draw_svg(figure, true));
    };
    return html_page(
        title, concat("<h1>", markup_text(title), "</h1>\n<p><b>", markup_text(describe_cheapest(comparison)),
                      "</b></p>\n<p>", markup_text(describe_reference(comparison)),
                      "The diagrams leave out runs with missed or spurious events.</p>\n",
                      section("Error against work", error_figure(comparison, "flow evaluations", evaluations_of)),
                      section("Error against time",
                              error_figure(comparison, "seconds", [](const Cell& cell) { return cell.trial.seconds; })),
                      section("Convergence", error_figure(
                                                 comparison, "step (the mean one, where it adapts)",
                                                 [](const Cell& cell) { return cell.mean_step; }, true)),
                      section("One event, close up", close_up(compiled, comparison)), "<h2>All runs</h2>\n",
                      html_table(comparison_rows(comparison))));
}

}  // namespace saltus::detail
