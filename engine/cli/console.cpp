#include "engine/cli/console.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <unistd.h>

#include <csignal>

namespace saltus::detail {

namespace {

std::atomic<bool> interrupt_flag = false;
spdlog::level::level_enum least_level = spdlog::level::warn;
bool bar_is_drawn = false;

void erase_bar() {
    if (std::exchange(bar_is_drawn, false)) std::fputs("\r\x1b[K", stderr);
}

// The logger is made on first use, since most runs have nothing to say.
void log_at(spdlog::level::level_enum level, const std::string& text) {
    if (level < least_level) return;
    static spdlog::logger logger = [] {
        spdlog::logger made("saltus", std::make_shared<spdlog::sinks::stderr_sink_mt>());
        made.set_pattern("%v");
        return made;
    }();
    erase_bar();
    logger.log(level, spdlog::string_view_t(text));
}

void note_interrupt(int signal) {
    interrupt_flag = true;
    std::signal(signal, SIG_DFL);
}

}  // namespace

void set_verbosity(bool verbose, bool quiet) {
    least_level = quiet ? spdlog::level::err : (verbose ? spdlog::level::info : spdlog::level::warn);
}
void log_detail(const std::string& text) { log_at(spdlog::level::info, text); }
void log_warning(const std::string& text) { log_at(spdlog::level::warn, text); }
void log_error(const std::string& text) { log_at(spdlog::level::err, text); }

void catch_signals() {
    interrupt_flag = false;
    std::signal(SIGINT, note_interrupt);
    std::signal(SIGTERM, note_interrupt);
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
}

bool interrupted() { return interrupt_flag; }

int conclude(const std::string& file, const std::string& failure, bool is_interrupted) {
    if (failure.empty()) return exit_ok;
    log_error(is_interrupted ? failure : file + ": error: " + failure);
    return is_interrupted ? exit_interrupted : exit_cannot_go_on;
}

Progress::~Progress() { erase_bar(); }

void Progress::show(double share_done) {
    const double elapsed = stopwatch_.seconds();
    if (elapsed < next_draw_) return;
    next_draw_ = elapsed + 0.1;
    if (least_level > spdlog::level::warn || isatty(STDERR_FILENO) == 0) return;
    constexpr int width = 30;
    share_done = std::clamp(share_done, 1e-6, 1.0);
    const auto filled = static_cast<std::size_t>(width * share_done);
    const auto left = static_cast<long>(elapsed * (1 - share_done) / share_done);
    fmt::print(stderr, "\r[{:<{}}] {:3.0f}%  {}:{:02} left\x1b[K", std::string(filled, '#'), width, 100 * share_done,
               left / 60, left % 60);
    bar_is_drawn = true;
}

}  // namespace saltus::detail
