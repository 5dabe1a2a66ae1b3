#include "engine/sweep/sweep_resume.hpp"

#include <filesystem>
#include <fstream>

namespace saltus::detail {

namespace {

/// Whether `again` begins with the same cells as `rows`, but for numbers that differ by no more than a run's error.
/// Another release or processor rounds differently, and takes other steps.
bool agrees(std::string_view rows, std::string_view again, const Options& options) {
    const Tolerance error{1e3 * options.atol, 1e3 * options.rtol};
    const auto take_cell = [](std::string_view& text) {
        const std::string_view cell = text.substr(0, text.find_first_of(",\n"));
        text.remove_prefix(std::min(cell.size() + 1, text.size()));
        return cell;
    };
    const auto number_in = [](std::string_view cell) {
        double value = 0;
        const auto [end, failure] = std::from_chars(cell.begin(), cell.end(), value);
        return failure == std::errc() && end == cell.end() ? value : not_a_number;
    };
    while (!rows.empty()) {
        const std::string_view old = take_cell(rows);
        const std::string_view ours = take_cell(again);
        if (old != ours && !(std::abs(number_in(old) - number_in(ours)) <= error.at(number_in(ours)))) return false;
    }
    return true;
}

}  // namespace

std::string sweep_identity(const Sweep& sweep, const Overrides& overrides, std::uint64_t begin, std::uint64_t end) {
    const SweepRequest& request = sweep.request;
    std::vector<std::string> options = overrides.as_options();
    std::sort(options.begin(), options.end());
    Fingerprint fingerprint;
    fingerprint.add(concat(sweep.compiled.model->fingerprint, ' ', joined(options), ' ', sweep.plan.size(), ' ', begin,
                           ' ', end, ' ', request.at_event, ' ', request.after.value_or(-infinity),
                           request.carry ? " carry" : ""));
    Vector last;
    sweep.plan.values(sweep.plan.size() - 1, last);
    return concat("saltus sweep 1 ", fingerprint.add(joined(last)).value());
}

Resumption find_resumption(const Sweep& sweep, const std::string& path, const std::string& identity,
                           std::uint64_t begin, std::uint64_t end, const std::function<void(std::string_view)>& keep,
                           const Heartbeat& heartbeat) {
    const auto refuse = [&](const std::string& cause) {
        return Error(concat("cannot resume ", path, ", which is from a different scenario or sweep: ", cause,
                            ". It is left as it was"));
    };
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) return {begin};
    std::string line;
    const bool identified = static_cast<bool>(std::getline(std::ifstream(identity_path(path)), line));
    if (identified && line != identity) throw refuse(identity_path(path) + " says so");

    std::ifstream file(path, std::ios::binary);
    const auto next_whole_line = [&] { return std::getline(file, line) && !file.eof(); };
    const std::string header = sweep.header();
    line.clear();
    if (!next_whole_line() && header.starts_with(line)) return {begin};
    if (line + '\n' != header) throw refuse("its columns are others");

    // The last run may have been cut between two of its rows, so a run is kept only once the next one has begun.
    Resumption found{begin, header.size()};
    std::string rows;
    Vector values;
    const auto is_of_run = [&](std::uint64_t run) {
        std::string start;
        if (run >= end) return false;
        sweep.plan.values(run, values);
        sweep.begin_row(run, values, start);
        return line.starts_with(start);
    };
    // A file that was copied without its identity is known by its results: runs 0, 1, 3, 7 and so on are made again.
    const auto check_rows = [&](std::uint64_t run) {
        std::string again;
        if (identified || ((run - begin + 1) & (run - begin)) != 0) return;
        sweep.run(
            run, run + 1, [&](std::string_view more) { again += more; }, [&](double) { heartbeat(0); });
        if (!agrees(rows, again, sweep.compiled.options)) throw refuse(concat("run ", run, " has another result"));
        found.is_exact &= again.starts_with(rows);
    };
    while (next_whole_line()) {
        if (!rows.empty() && is_of_run(found.next_run + 1)) {
            check_rows(found.next_run++);
            keep(rows);
            found.bytes += std::exchange(rows, {}).size();
            heartbeat(0);
        } else if (!is_of_run(found.next_run) || (!rows.empty() && sweep.request.at_event.empty())) {
            throw refuse(
                concat("the row after byte ", found.bytes + rows.size(), " is not the next one of this sweep"));
        }
        rows += line + '\n';
    }
    if (!rows.empty()) check_rows(found.next_run);
    return found;
}

CarriedState find_carried_state(const Sweep& sweep, const std::string& path, std::uint64_t run) {
    CarriedState latest;
    std::ifstream file(identity_path(path));
    for (std::string line; std::getline(file, line);)
        if (auto state = CarriedState::read(line, *sweep.compiled.model); state && state->next_run <= run)
            latest = std::move(*state);
    return latest;
}

}  // namespace saltus::detail
