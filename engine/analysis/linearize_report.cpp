#include "engine/analysis/linearize.hpp"
#include "engine/output/json.hpp"
#include "engine/output/text_table.hpp"

namespace saltus::detail {

namespace {

/// A matrix with more rows or columns than this does not fit a screen.
constexpr int most_printed_rows = 12;

std::string matrix_entry(double value) { return std::isnan(value) ? "none" : rounded(value + 0.0, 7); }

std::string matrix_text(const char* name, const LinearModel::Rows& matrix, const std::vector<std::string>& rows,
                        const std::vector<std::string>& columns) {
    if (rows.empty() || columns.empty()) return "";
    if (std::max(count(rows), count(columns)) > most_printed_rows)
        return concat('\n', name, " is ", rows.size(), " by ", columns.size(), " (--json has it).\n");
    std::vector<std::vector<std::string>> cells{{name}};
    cells[0].insert(cells[0].end(), columns.begin(), columns.end());
    for (int i = 0; i < count(rows); ++i) {
        cells.push_back({"  " + rows[i]});
        std::ranges::transform(matrix[i], std::back_inserter(cells.back()), matrix_entry);
    }
    return '\n' + aligned(cells, 'l' + std::string(columns.size(), 'r'));
}

std::string poles_text(const std::vector<std::complex<double>>& poles) {
    std::vector<std::vector<std::string>> rows;
    for (const std::complex<double> pole : poles) {
        if (pole.imag() < 0) continue;
        if (count(rows) == most_printed_rows)
            return "\nEigenvalues:\n" + aligned(rows, "", "  ") + "  ... (--json has them all)\n";
        rows.push_back({matrix_entry(pole.real())});
        if (!(pole.imag() > 0)) continue;
        rows.back().front() += concat(" ± ", matrix_entry(pole.imag()), 'i');
        rows.back().push_back(concat("damping ratio ", rounded(0 - pole.real() / std::abs(pole), 4)));
    }
    return rows.empty() ? "" : "\nEigenvalues:\n" + aligned(rows, "", "  ");
}

}  // namespace

std::string linear_model_text(const LinearModel& model) {
    std::vector<std::vector<std::string>> point;
    const auto is_shown = [&](const std::string& name) {
        return contains(model.states, name) || contains(model.inputs, name) || contains(model.outputs, name);
    };
    int left_out = 0;
    for (const auto& [name, value] : model.values) {
        if (!is_shown(name)) continue;
        if (count(point) >= 2 * most_printed_rows) ++left_out;
        else point.push_back({name, "=", std::isnan(value) ? "none" : rounded(value + 0.0, 10)});
    }
    if (left_out > 0) point.push_back({"...", "", concat(left_out, " more")});
    for (const auto& [name, mode] : std::span(model.modes).first(std::min(count(model.modes), most_printed_rows)))
        point.push_back({name == "main" ? "mode" : name, "=", mode});
    const char* opening = !model.failure.empty() ? "No model. It got as far as this, at"
                                                 : (model.is_trimmed ? "At rest, on the branches of" : "Linearized at");
    const std::string text = concat(model.title, model.title.empty() ? "" : "\n", opening,
                                    " t = ", rounded(model.t, 10), ":\n", aligned(point, "", "  "));
    if (!model.failure.empty()) return text;
    return concat(text, matrix_text("A", model.a, model.states, model.states),
                  matrix_text("B", model.b, model.states, model.inputs),
                  matrix_text("C", model.c, model.outputs, model.states),
                  matrix_text("D", model.d, model.outputs, model.inputs), poles_text(model.eigenvalues));
}

std::string linear_model_json(const LinearModel& model) {
    Json values = Json::object();
    for (const auto& [name, value] : model.values) values.get_ref<Json::object_t&>().emplace_back(name, value + 0.0);
    Json modes = Json::object();
    for (const auto& [name, mode] : model.modes) modes.get_ref<Json::object_t&>().emplace_back(name, mode);
    Json eigenvalues = Json::array();
    for (const std::complex<double> pole : model.eigenvalues)
        eigenvalues.push_back({pole.real() + 0.0, pole.imag() + 0.0});
    return dump({{"status", model.failure.empty() ? "finished" : "failed"},
                 {"message", model.failure},
                 {"t", model.t},
                 {"states", model.states},
                 {"inputs", model.inputs},
                 {"outputs", model.outputs},
                 {"values", values},
                 {"modes", modes},
                 {"A", model.a},
                 {"B", model.b},
                 {"C", model.c},
                 {"D", model.d},
                 {"eigenvalues", eigenvalues}});
}

}  // namespace saltus::detail
