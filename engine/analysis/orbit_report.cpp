#include "engine/analysis/orbit_report.hpp"

#include "engine/output/csv.hpp"
#include "engine/output/json.hpp"
#include "engine/output/text_table.hpp"
#include "engine/plot/captions.hpp"

namespace saltus::detail {

namespace {

/// What the usual tolerance leaves true, of an orbit and of a derivative on it.
constexpr int orbit_digits = 7;
constexpr int multiplier_digits = 6;
/// So many of each list fit on a screen.
constexpr int most_orbit_rows = 16;

using OrbitRows = std::vector<std::vector<std::string>>;

void add_orbit(Json& json, const OrbitResult& result, const Orbit& orbit) {
    json["period"] = orbit.period;
    auto& values = (json["values"] = Json::object()).get_ref<Json::object_t&>();
    for (int k = 0; k < count(result.names); ++k) values.emplace_back(result.names[k], orbit.values[k] + 0.0);
    Json& multipliers = json["multipliers"] = Json::array();
    for (const std::complex<double> z : orbit.multipliers) multipliers.push_back({z.real() + 0.0, z.imag() + 0.0});
    json["stable"] = orbit.is_stable;
}

std::string first_rows(OrbitRows rows) {
    const int more = count(rows) - most_orbit_rows;
    if (more <= 0) return aligned(rows, "", "  ");
    rows.resize(most_orbit_rows);
    return concat(aligned(rows, "", "  "), "  and ", more, " more (--json has them all)\n");
}

std::string stability_word(const Orbit& orbit) {
    if (orbit.is_stable) return "stable";
    return rounded(orbit.largest_modulus(), multiplier_digits - 1) == "1" ? "neutral" : "unstable";
}

std::string one_orbit_text(const OrbitResult& result, const Compiled& compiled) {
    const Orbit& orbit = result.orbits.front();
    OrbitRows values;
    for (int k = 0; k < count(result.names); ++k)
        if (!std::isnan(orbit.values[k]))
            values.push_back({result.names[k], "=",
                              concat(rounded(orbit.values[k] + 0.0, orbit_digits), ' ',
                                     about_name(compiled, result.names[k]).unit)});
    OrbitRows multipliers;
    const auto known = [&](double part) {
        // The differences that contacts and joints take leave an error of some 1e-7, so a sixth decimal would be noise.
        constexpr double units = 1e5;
        return compiled.model->constraints.all.empty() ? part : std::round(part * units) / units + 0.0;
    };
    int zeros = 0;
    for (const std::complex<double> exact : orbit.multipliers) {
        const std::complex z(known(exact.real()), known(exact.imag()));
        if (z == 0.0) ++zeros;
        if (z.imag() < 0 || z == 0.0) continue;
        multipliers.push_back({rounded(z.real(), multiplier_digits)});
        if (z.imag() == 0) continue;
        multipliers.back().front() += concat(" ± ", rounded(z.imag(), multiplier_digits), 'i');
        multipliers.back().push_back("modulus " + rounded(known(std::abs(exact)), multiplier_digits));
    }
    if (zeros > 0) multipliers.push_back({zeros == 1 ? "0" : concat("0, ", zeros, " times")});
    const std::size_t named = std::min<std::size_t>(result.left_out.size(), most_orbit_rows);
    return concat(
        "The orbit",
        result.parameter.empty() ? "" : concat(" at ", result.parameter, " = ", rounded(orbit.value, orbit_digits)),
        " is ", stability_word(orbit), ", with a period of ", rounded(orbit.period, orbit_digits),
        ".\n\nValues at the return:\n", first_rows(values),
        named == 0 ? ""
                   : concat("  left out: ", joined(std::span(result.left_out).first(named)),
                            named < result.left_out.size() ? ", ...\n" : "\n"),
        multipliers.empty() ? "\nIt has no multipliers.\n" : "\nMultipliers:\n" + first_rows(multipliers));
}

std::string branch_text(const OrbitResult& result) {
    const Orbit& last = result.orbits.back();
    OrbitRows rows;
    for (const Bifurcation& point : result.points)
        rows.push_back({concat(result.parameter, " = ", rounded(point.orbit.value, orbit_digits - 1)),
                        std::string(to_string(point.kind)),
                        point.kind == Bifurcation::Kind::grazing ? point.detail : ""});
    const bool has_ended = result.status == OrbitResult::Status::converged && !result.message.empty();
    return concat("\nFollowed to ", result.parameter, " = ", rounded(last.value, orbit_digits - 1), ", where it is ",
                  stability_word(last), rows.empty() ? ", with no bifurcation.\n" : ":\n", first_rows(rows),
                  has_ended ? concat('T', result.message.substr(1), ".\n") : "");
}

}  // namespace

std::string orbit_json(const OrbitResult& result) {
    using Status = OrbitResult::Status;
    Json json{{"status", result.status == Status::converged ? "converged" : "failed"},
              {"message", result.status == Status::interrupted ? "interrupted" : result.message}};
    if (result.orbits.empty())
        for (const char* key : {"period", "values", "multipliers", "stable"}) json[key] = nullptr;
    else add_orbit(json, result, result.orbits.front());
    json["left_out"] = result.left_out;
    if (result.parameter.empty()) return dump(json);
    json["parameter"] = result.parameter;
    for (const char* key : {"points", "branchings", "branch"}) json[key] = Json::array();
    for (const Bifurcation& point : result.points) {
        Json entry{{"value", point.orbit.value}, {"kind", to_string(point.kind)}, {"detail", point.detail}};
        add_orbit(entry, result, point.orbit);
        json[point.kind == Bifurcation::Kind::branching ? "branchings" : "points"].push_back(std::move(entry));
    }
    for (const Orbit& orbit : result.orbits) {
        Json entry{{"value", orbit.value}};
        add_orbit(entry, result, orbit);
        json["branch"].push_back(std::move(entry));
    }
    return dump(json);
}

std::string orbit_text(const OrbitResult& result, const Compiled& compiled) {
    if (result.orbits.empty()) return "";
    const std::string& title = compiled.document->spec().title;
    return concat(title, title.empty() ? "" : "\n", one_orbit_text(result, compiled),
                  result.parameter.empty() ? "" : branch_text(result));
}

std::string branch_csv(const OrbitResult& result) {
    // A name of the user's keeps its column.
    const auto own = [&](const std::string& name) {
        return name == result.parameter || contains(result.names, name) ? "orbit." + name : name;
    };
    std::string text = concat(csv_text(result.parameter), ',', own("period"));
    for (const std::string& name : result.names) text += ',' + csv_text(name);
    text += concat(',', own("modulus"), ',', own("stable"), '\n');
    for (const Orbit& orbit : result.orbits) {
        text += csv_number(orbit.value);
        append_cell(text, orbit.period);
        for (const double value : orbit.values) append_cell(text, value);
        append_cell(text, orbit.largest_modulus());
        text += orbit.is_stable ? ",1\n" : ",0\n";
    }
    return text;
}

}  // namespace saltus::detail
