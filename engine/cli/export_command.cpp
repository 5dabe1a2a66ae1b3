#include <filesystem>

#include "engine/cli/commands.hpp"
#include "engine/fmi/export/package.hpp"

namespace saltus::detail {

int export_command(const ScenarioArguments& scenario, const std::string& path, int version) {
    const Compiled compiled = scenario.load();
    require_distinct({path}, compiled.document->paths);
    const ExportedModel exported(compiled, scenario.all_overrides());
    catch_signals();
    OutputFile(path).write_all(pack_fmu(exported, std::filesystem::path(path).stem().string(), version));
    const std::string& refusal = exported.interface.refusal;
    for (const std::string& warning : exported.warnings) log_warning(concat(scenario.file, ": warning: ", warning));
    if (path == "-") return exit_ok;
    print(concat("Wrote ", path, ": FMI ", version, ".0, Co-Simulation",
                 refusal.empty() ? " and Model Exchange.\n" : ".\n"));
    std::string platforms;
    for (const FmuBinary& binary : fmu_binaries(version))
        platforms += concat(platforms.empty() ? "" : ", ", binary.platform);
    print(concat("Platforms: ", platforms, "\n"));
    return exit_ok;
}

}  // namespace saltus::detail
