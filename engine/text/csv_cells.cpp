#include "engine/text/csv_cells.hpp"

#include <charconv>

#include "engine/text/unicode.hpp"
#include "hybrid/support/basics.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

bool CsvRows::next(Cells& cells) {
    while (at_ < text_.size()) {
        line_ = next_line_;
        cells.clear();
        do cells.push_back(cell());
        while (at_++ < text_.size() && text_[at_ - 1] == separator_ && cells.size() < 100'000);
        ++next_line_;
        if (std::any_of(cells.begin(), cells.end(), [](const std::string& cell) { return !cell.empty(); })) return true;
    }
    return false;
}

std::string CsvRows::cell() {
    std::string text;
    bool quoted = false;
    for (; at_ < text_.size() && (quoted || (text_[at_] != separator_ && text_[at_] != '\n')); ++at_) {
        const char c = text_[at_];
        if (c == '\n') ++next_line_;
        if (c != '"' || (!quoted && !trimmed(text.substr(0, 64)).empty())) text += c;
        else if (quoted && text_.substr(at_).starts_with("\"\"")) text += text_[++at_];
        else quoted = !quoted;
    }
    return std::string(trimmed(text));
}

std::optional<double> NumberReader::read(std::string cell, int line) {
    if (cell.starts_with("−")) cell.replace(0, 3, "-");
    if (cell.starts_with('+')) cell.erase(0, 1);
    const std::size_t mark = cell.find_first_of(".,");
    const std::string written = cell;
    if (mark != std::string::npos) cell[mark] = '.';
    double value = 0;
    const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
    if (error != std::errc() || end != cell.data() + cell.size() || !std::isfinite(value)) return std::nullopt;
    if (mark == std::string::npos) return value;
    Use& use = uses_[written[mark] == ',' ? 1 : 0];
    if (use.line == 0) use = {line, written, false};
    use.is_decimal |= cell.size() != mark + 4 || std::abs(value) < 1 || std::abs(value) >= 1000;
    return value;
}

void NumberReader::check() const {
    const auto& [point, comma] = uses_;
    if (point.line > 0 && comma.line > 0)
        throw Error(concat(file_, ':', std::max(point.line, comma.line), ": numbers have both points (", point.example,
                           ") and commas (", comma.example,
                           "); save them with one decimal mark and no thousands separator"));
    const Use& unusual = separator_ == ';' ? point : comma;
    if (unusual.line > 0 && !unusual.is_decimal)
        throw Error(concat(file_, ':', unusual.line, ": ", in_quotes(unusual.example),
                           " could be a decimal or a number of thousands; save the file with commas between cells "
                           "and decimal points"));
}

}  // namespace saltus::detail
