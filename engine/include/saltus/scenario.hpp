#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "saltus/simulation.hpp"

namespace saltus {

struct LoadOptions {
    /// Replaces parameters, initial values and constant inputs. An array takes one number for all its entries, or else
    /// each by its name.
    std::map<std::string, double> set{};
    /// False for hosts that forbid executable memory.
    bool jit = true;
    /// Replaces the file's seed for random draws.
    std::optional<std::uint64_t> seed{};
};

/// A scenario file, compiled. Loading throws Error with the message that the command would print.
class SALTUS_API Scenario {
public:
    static Scenario load(const std::string& path, const LoadOptions& options = {});
    /// Data files are looked for in the current folder.
    static Scenario parse(const std::string& text, const LoadOptions& options = {});

    const Model& model() const { return model_; }
    /// The file's [run] table.
    const Options& options() const { return options_; }
    const std::vector<std::string>& warnings() const { return warnings_; }

    Simulation start() const { return {model_, options_}; }

private:
    Scenario(Model model, Options options, std::vector<std::string> warnings)
        : model_(std::move(model)), options_(std::move(options)), warnings_(std::move(warnings)) {}

    Model model_;
    Options options_;
    std::vector<std::string> warnings_;
};

}  // namespace saltus
