#pragma once

#include <string>
#include <tuple>
#include <vector>

#include "saltus/error.hpp"

namespace saltus::detail {

/// Reads and decodes a text file. Throws Error if it is missing, unreadable or larger than `most_bytes`.
std::string read_text_file(const std::string& path, std::size_t most_bytes);

/// Lines and columns count from 1, in letters. Line 0 is no place in the file.
struct Place {
    int line = 0;
    int column = 0;
    int file = 0;  ///< The scenario's own is 0, and those of its components follow.

    bool operator==(const Place&) const = default;
    auto operator<=>(const Place& other) const {
        return std::tie(file, line, column) <=> std::tie(other.file, other.line, other.column);
    }
};

struct Source {
    std::string name;
    std::string text;

    std::string_view line(int number) const;

    /// Where byte `offset` of a TOML string's value is, given where its opening quote is.
    Place inside_string(Place quote, std::size_t offset) const;

    /// "file:line:column: severity: message", and the line with a caret.
    std::string report(Place place, std::string_view severity, std::string_view message) const;
};

/// Collects what is wrong with a file, so that one reading reports all of it.
class Diagnostics {
public:
    /// One for each file that a place can be in. A lone one serves for all.
    explicit Diagnostics(std::vector<const Source*> sources) : sources_(std::move(sources)) {}

    const Source& source(Place place) const { return *sources_[sources_.size() > 1 ? place.file : 0]; }
    void error(Place place, const std::string& message);
    void warn(Place place, const std::string& message);
    const std::vector<std::string>& warnings() const { return warnings_; }
    std::size_t error_count() const { return errors_.size(); }

    /// Throws Error with every error so far, in file order.
    void throw_if_any();

private:
    std::vector<const Source*> sources_;
    std::vector<std::pair<Place, std::string>> errors_;
    std::vector<std::string> warnings_;
};

}  // namespace saltus::detail
