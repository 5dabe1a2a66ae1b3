#include "engine/text/source.hpp"

#include <algorithm>
#include <cstdio>
#include <memory>
#include <system_error>

#include "engine/text/unicode.hpp"
#include "hybrid/support/basics.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

constexpr std::size_t most_reports = 25;

std::size_t offset_of_letter(std::string_view text, std::size_t letters) {
    std::size_t at = 0;
    for (; letters > 0 && at < text.size(); --letters) at += letter_at(text, at).bytes;
    return at;
}

}  // namespace

std::string read_text_file(const std::string& path, std::size_t most_bytes) {
    const auto fail = [&] { return Error(concat("cannot read ", path, ": ", std::generic_category().message(errno))); };
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
    if (!file) throw fail();
    std::string bytes;
    std::array<char, 16384> block{};
    while (const std::size_t size = std::fread(block.data(), 1, block.size(), file.get())) {
        if (bytes.size() + size > most_bytes)
            throw Error(concat(path, ": the file is larger than the limit of ", most_bytes >> 20U, " MiB"));
        bytes.append(block.data(), size);
    }
    if (std::ferror(file.get()) != 0) throw fail();
    return decode_text(bytes, path);
}

std::string_view Source::line(int number) const {
    std::size_t begin = 0;
    for (; number > 1 && begin < text.size(); --number) begin = std::min(text.find('\n', begin), text.size() - 1) + 1;
    return std::string_view(text).substr(begin, text.find('\n', begin) - begin);
}

Place Source::inside_string(Place quote, std::size_t offset) const {
    const std::string_view first = line(quote.line);
    const std::string_view raw = std::string_view(text).substr(static_cast<std::size_t>(first.data() - text.data()) +
                                                               offset_of_letter(first, quote.column - 1));
    if (quote.line == 0 || (!raw.starts_with('"') && !raw.starts_with('\''))) return quote;
    const bool long_form = raw.starts_with(std::string(3, raw.front()));
    const std::size_t opening = long_form ? (raw.substr(3).starts_with('\n') ? 4 : 3) : 1;
    const std::string_view before = raw.substr(0, opening + offset);
    const std::size_t line_break = before.rfind('\n');
    if (line_break == std::string_view::npos)
        return {quote.line, quote.column + static_cast<int>(letter_count(before)), quote.file};
    return {quote.line + static_cast<int>(std::count(before.begin(), before.end(), '\n')),
            static_cast<int>(letter_count(before.substr(line_break))), quote.file};
}

std::string Source::report(Place place, std::string_view severity, std::string_view message) const {
    if (place.line == 0) return concat(name, ": ", severity, ": ", message);
    // A very long line is shown only near the fault.
    const std::size_t skipped = place.column > 100 ? place.column - 60 : 0;
    std::string_view whole = line(place.line);
    whole.remove_prefix(offset_of_letter(whole, skipped));
    std::string shown(whole.substr(0, offset_of_letter(whole, 140)));
    std::replace_if(
        shown.begin(), shown.end(), [](char c) { return static_cast<unsigned char>(c) < ' '; }, ' ');
    return concat(name, ':', place.line, ':', place.column, ": ", severity, ": ", message, "\n    ", shown, "\n    ",
                  std::string(std::max(place.column, 1) - 1 - skipped, ' '), '^');
}

void Diagnostics::error(Place place, const std::string& message) {
    const std::pair entry(place, message);
    if (std::find(errors_.begin(), errors_.end(), entry) == errors_.end()) errors_.push_back(entry);
    if (errors_.size() >= most_reports) throw_if_any();
}

void Diagnostics::warn(Place place, const std::string& message) {
    if (warnings_.size() >= most_reports) return;
    // Every part that is made of one component would give the same.
    if (std::string text = source(place).report(place, "warning", message); !contains(warnings_, text))
        warnings_.push_back(std::move(text));
}

void Diagnostics::throw_if_any() {
    if (errors_.empty()) return;
    std::stable_sort(errors_.begin(), errors_.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    std::vector<std::string> reports;
    for (const auto& [place, message] : errors_) reports.push_back(source(place).report(place, "error", message));
    if (errors_.size() >= most_reports) reports.push_back(concat("stopping after ", most_reports, " errors"));
    throw Error(joined(reports, "\n"));
}

}  // namespace saltus::detail
