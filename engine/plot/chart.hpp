#pragma once

// What a picture shows, apart from how it is drawn.

#include <algorithm>
#include <string>
#include <vector>

namespace saltus::detail {

struct Spot {
    double x = 0;
    double y = 0;
    bool joined = false;  ///< A line leads here from the spot before.
};

struct Series {
    /// Boxes take two spots each, at opposite corners.
    enum class Style { line, dashed, dots, specks, line_and_dots, boxes };

    std::string name{};  ///< For the legend. One without a name is left out of it.
    Style style = Style::line;
    int colour = 0;
    std::vector<Spot> spots{};
    double heat = -1;  ///< From 0 to 1, it picks the colour from the heat scale instead.
    std::string unit{};
    std::string text{};  ///< Follows the name in the legend.
};

struct Axis {
    std::string label{};
    bool logarithmic = false;
    double low = 0;  ///< If these are equal, the axis fits the data.
    double high = 0;
    std::string unit{};
};

/// Coloured cells in even rows and columns. The first row is at the bottom.
struct Raster {
    double from = 0;  ///< Where on the x axis the first column begins, and the last one ends.
    double to = 0;
    std::vector<std::string> rows{};
    std::vector<double> cells{};  ///< Row by row. One that is NaN stays empty.
    /// If there are some, a cell is the number of one. Otherwise it is a value on the heat scale.
    std::vector<std::string> categories{};
    bool is_count = false;  ///< Its values are whole numbers.
};

/// In pixels: a few rows are as tall as lanes, and many get about one pixel each.
inline double height_of_rows(long rows) { return std::clamp(60 + 2.0 * static_cast<double>(rows), 96.0, 250.0); }

struct Chart {
    std::string title{};
    Axis x{};
    Axis y{};
    std::vector<Series> series{};
    std::vector<double> rules{};       ///< Faint vertical lines.
    std::vector<std::string> lanes{};  ///< Names in place of the y axis. Lane k is centred on y = k, from the top.
    Axis heat{};                       ///< With a label, the heat scale is drawn.
    double height = 300;
    bool square = false;
    bool stacked = false;      ///< It shares its x axis with the other stacked charts, and zooms with them.
    bool counts_rows = false;  ///< Its y axis is an index, and does not zoom.
    Raster raster{};           ///< The names of its rows stand in place of the y axis, unless that is an index.
};

struct Figure {
    std::string title{};
    std::string note{};
    std::vector<Chart> charts{};
    std::vector<std::string> omissions{};  ///< Sentences at the foot, on what it leaves out.
};

}  // namespace saltus::detail
