#include "engine/output/csv.hpp"

#include <fmt/compile.h>

namespace saltus::detail {

namespace {

char* write_text(char* out, std::string_view text) {
    const bool quoted = text.find_first_of(",\"\n\r;") != std::string_view::npos;
    if (quoted) *out++ = '"';
    if (text.find_first_of("=+-@\t\r") == 0) *out++ = '\'';
    for (const char c : text) {
        if (c == '"') *out++ = c;
        *out++ = c;
    }
    if (quoted) *out++ = '"';
    return out;
}

std::size_t longest_text(std::string_view text) { return 2 * text.size() + 4; }

}  // namespace

char* write_number(char* out, double value) {
    return std::isnan(value) ? out : fmt::format_to(out, FMT_COMPILE("{}"), value + 0.0);
}

std::string csv_number(double value) {
    std::array<char, longest_number> text{};
    return {text.data(), write_number(text.data(), value)};
}

void append_cell(std::string& row, double value) {
    std::array<char, longest_number> text{','};
    row.append(text.data(), write_number(text.data() + 1, value));
}

std::string csv_text(std::string_view text) {
    std::string cell(longest_text(text), ' ');
    cell.resize(static_cast<std::size_t>(write_text(cell.data(), text) - cell.data()));
    return cell;
}

std::string derivative_column(std::string_view of, std::string_view by) { return concat("d(", of, ")/d(", by, ')'); }

std::string mode_column(const Automaton& automaton) {
    return automaton.name == "main" ? "mode" : automaton.name + ".mode";
}

std::string mode_in_row(const Structure& model, const Row& row, int automaton) {
    const auto& names = model.automata[automaton].modes;
    const int first = row.modes[2 * automaton];
    const int second = row.modes[2 * automaton + 1];
    return first == second ? names[first] : concat(names[first], '+', names[second]);
}

TrajectoryWriter::TrajectoryWriter(OutputFile& file, const Structure& model, std::vector<int> columns,
                                   std::span<const std::string> varied)
    : file_(file), model_(model), columns_(std::move(columns)) {
    std::string header = "t";
    for (const int column : columns_) header += "," + csv_text(model.variables[column].name);
    for (const Automaton& automaton : model.automata)
        if (!automaton.modes.empty()) header += "," + csv_text(mode_column(automaton));
    for (const int column : columns_) {
        for (int k = 0; k < count(varied) && !model.variables[column].is_given(); ++k) {
            header += "," + csv_text(derivative_column(model.variables[column].name, varied[k]));
            derivatives_.push_back(column * count(varied) + k);
        }
    }
    file.write(header + "\n");
}

void TrajectoryWriter::write(const Row& row) {
    if (modes_ != row.modes) {
        modes_ = row.modes;
        ending_.clear();
        for (int a = 0; a < count(model_.automata); ++a)
            if (!model_.automata[a].modes.empty()) ending_.append(",").append(csv_text(mode_in_row(model_, row, a)));
    }
    char* out = write_number(
        file_.reserve((columns_.size() + derivatives_.size() + 1) * longest_number + ending_.size()), row.t);
    for (const int column : columns_) {
        *out++ = ',';
        out = write_number(out, row.values[column]);
    }
    out = std::copy(ending_.begin(), ending_.end(), out);
    for (const int place : derivatives_) {
        *out++ = ',';
        out = write_number(out, row.derivatives[place]);
    }
    *out++ = '\n';
    file_.commit(out);
}

EventWriter::EventWriter(OutputFile& file, std::span<const std::string> varied) : file_(file) {
    std::string header = "t,kind,name,from,to";
    for (const std::string& name : varied) header += "," + csv_text(derivative_column("t", name));
    file.write(header + "\n");
}

void EventWriter::write(const Event& event, std::span<const double> shifts) {
    const std::array<std::string_view, 4> cells{to_string(event.kind), event.name, event.from, event.to};
    std::size_t room = (1 + shifts.size()) * longest_number;
    for (const std::string_view cell : cells) room += longest_text(cell);
    char* out = write_number(file_.reserve(room), event.t);
    for (const std::string_view cell : cells) {
        *out++ = ',';
        out = write_text(out, cell);
    }
    for (const double shift : shifts) {
        *out++ = ',';
        out = write_number(out, shift);
    }
    *out++ = '\n';
    file_.commit(out);
}

}  // namespace saltus::detail
