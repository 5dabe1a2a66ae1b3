#pragma once

#include <memory>

#include "engine/output/output_file.hpp"
#include "engine/plot/chart.hpp"

namespace saltus::detail {

/// A page that needs no other file. `body` is markup; its figures get hover values and zoom.
std::string html_page(const std::string& title, const std::string& body);

/// A file for one figure, as SVG or as a page, by its name. Opening it changes nothing.
class PlotFile {
public:
    /// With an empty path, it is false. Throws Error for a name that ends in neither .svg nor .html.
    explicit PlotFile(const std::string& path);

    explicit operator bool() const { return file_ != nullptr; }
    void write(const Figure& figure);

private:
    bool is_page_ = false;
    std::unique_ptr<OutputFile> file_;
};

}  // namespace saltus::detail
