#pragma once

#include "engine/fmi/interface.hpp"

namespace saltus::detail {

enum FmiStatus { fmi_ok, fmi_warning, fmi_discard, fmi_error };

/// The importer's logger, which is called only for the categories that it has turned on.
class Log {
public:
    using Write = std::function<void(int status, const char* category, const std::string& message)>;

    Log(Write write, bool is_on) : write_(std::move(write)) { turn_all(is_on); }

    void turn_all(bool is_on) { is_on_.fill(is_on); }
    /// Throws Error for a name that the description does not have.
    void turn(std::span<const char* const> names, bool is_on);
    bool is_on(LogCategory category) const { return is_on_[category]; }

    void write(LogCategory category, std::string_view message) const;

private:
    Write write_;
    std::array<bool, log_categories.size()> is_on_{};
};

/// With each `mark` doubled.
std::string escaped(std::string_view text, char mark);

}  // namespace saltus::detail
