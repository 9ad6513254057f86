# Adusumilli (2018), Tables 2.1, 2.3, 2.4, 2.5 and B.1, and Figures 2.1 and B.1. Table 2.1 and the figures read
# Hansen's cps09mar.txt, or its extract, from the folder that SEMICAUSAL_DATA names.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

rejections <- function(generate, tests, samples) {
  result <- study(generate, tests, samples = samples)
  across_terms(result, result$rejection)
}

wage_population <- function() {
  cps <- local_study("cps", c("cps09mar.txt", "cps09mar.dta", "cps-2009-men.csv"))
  edges <- c(1, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 35, 40, 50, 60, 75, 100, 150, Inf)
  data.frame(log(bracket_bounds(cps$earnings / 1000, edges, cap = 1e5)), education = cps$education)
}

wage_fit <- function(data, ...) interval_lm(cbind(low, high) ~ education, data, ...)

part("table2.1", {
  cps <- wage_population()
  truth <- set_mean(wage_fit(cps, inference = "none"))
  show(cbind(
    over(n = c(100, 200, 500, 1000, 2000), function(n) {
      rejections(function() cps[sample(nrow(cps), n, replace = TRUE), ], function(data) {
        fit <- wage_fit(data, inference = "none")
        list(marked = set_test(fit, truth, draws = 199), wald1 = set_test(fit, truth, "wald", draws = 199))
      }, 2000)
    }),
    printed.marked = c(38, 49, 57, 53, 50) / 1000, printed.wald1 = c(98, 73, 69, 57, 56) / 1000
  ))
})

part("literal2.1", {
  cat("Section 2.4.1 as printed, with the covariates' moments as a nuisance parameter\n")
  cps <- wage_population()
  truth <- set_mean(wage_fit(cps, inference = "none"))
  around <- cbind(cospi(1:100 / 50), sinpi(1:100 / 50))
  show(cbind(
    over(n = c(100, 1000), function(n) {
      rejections(function() cps[sample(nrow(cps), n, replace = TRUE), ], function(data) {
        x <- cbind(1, data$education)
        lapply(c(marked = "marked", wald2 = "wald"), function(method) {
          loadings <- x %*% t(around)
          set_test(set_support(pmax(loadings * data$low, loadings * data$high), around),
            function(moments) set_support(support(truth, around %*% moments), around), method,
            data = x, nuisance = function(x) crossprod(x) / nrow(x), draws = 99
          )
        })
      }, 100)
    }),
    printed.marked = c(0.038, 0.053), printed.wald2 = c(0.107, 0.059)
  ))
})

part("intervals", {
  cat("The coverage of both bounds of the prediction at 16 years of education, n = 1,000\n")
  cps <- wage_population()
  at <- data.frame(education = 16)
  truth <- bounds(wage_fit(cps, inference = "none"), at)
  result <- study(function() cps[sample(nrow(cps), 1000, replace = TRUE), ], function(data) {
    fit <- wage_fit(data, draws = 199)
    methods <- c("marked", "profile", "wald")
    ends <- vapply(methods, function(method) c(confint(fit, newdata = at, method = method)), numeric(2))
    data.frame(term = methods, estimate = ends[1, ] <= truth[1] & truth[2] <= ends[2, ])
  }, 0, 500)
  show(data.frame(result[c("term", "samples")], coverage = result$bias))
})

# The corners of a fit's confidence region, or with `side = "estimate"` of its set.
outline <- function(fit, ..., side = "outer") {
  region <- set_region(fit, ...)
  semicausal:::support_polygon(region$directions, region[[side]])
}

area <- function(corners) {
  following <- corners[c(seq_len(nrow(corners))[-1], 1), ]
  abs(sum(corners[, 1] * following[, 2] - corners[, 2] * following[, 1])) / 2
}

# Draws the named `outlines`, and prints their extents and areas.
region_figure <- function(name, outlines, lines, colours) {
  figure(name, c(1, 1), {
    corners <- do.call(rbind, outlines)
    with_legend <- grDevices::extendrange(corners[, 2], f = c(0, 0.15))
    plot(corners, type = "n", ylim = with_legend, xlab = "Intercept", ylab = "Slope of education")
    Map(graphics::polygon, outlines, lty = lines, border = colours, lwd = 1.5)
    graphics::legend("topright", names(outlines), lty = lines, col = colours, lwd = 1.5, bty = "n", cex = 0.9)
  })
  named_rows(lapply(outlines, function(corners) {
    data.frame(intercept = t(range(corners[, 1])), slope = t(range(corners[, 2])), area = signif(area(corners), 3))
  }))
}

thousand_men <- function(cps) cps[sample(nrow(cps), 1000), ]

part("figure2.1", {
  cps <- wage_population()
  set.seed(1)
  fit <- wage_fit(thousand_men(cps), inference = "none")
  outlines <- list(
    `Population set` = outline(wage_fit(cps, inference = "none"), method = "wald", seed = 1, side = "estimate"),
    `Marked region` = outline(fit, seed = 1), `Wald region` = outline(fit, method = "wald", seed = 1)
  )
  region_figure("figure2.1", outlines, 1:3, c("black", "blue", "red"))
  cat("The marked region's area as a share of the Wald region's. The thesis says that it is under 0.05.\n")
  show(data.frame(share = area(outlines[[2]]) / area(outlines[[3]])))
})

# The package's region for a linear mean is by Bonferroni's inequality, where the thesis's is by a smooth maximum.
part("figureB.1", {
  cps <- wage_population()
  linear_fit <- function(data) wage_fit(data, conditional = ~ cut(education, c(-1, 10, 12, 14, 20)))
  truth <- list(predictor = wage_fit(cps, inference = "none"), linear = linear_fit(cps))
  set.seed(1)
  men <- thousand_men(cps)
  region_figure("figureB.1", list(
    `Best linear predictor: population set` = outline(truth$predictor, method = "wald", seed = 1, side = "estimate"),
    `Its region, by marked likelihood` = outline(wage_fit(men, inference = "none"), seed = 1),
    `Linear mean: population set` = outline(truth$linear, side = "estimate"),
    `Its region, by Bonferroni` = outline(linear_fit(men))
  ), c(1, 3, 4, 2), rep(c("black", "blue"), each = 2))
  cat("Over samples, with 199 draws: the ratio of the regions' areas, and how often each holds its population set\n")
  sets <- lapply(truth, set_mean)
  show(averages(100, function() {
    men <- thousand_men(cps)
    regions <- list(
      predictor = set_region(wage_fit(men, inference = "none"), draws = 199), linear = set_region(linear_fit(men))
    )
    areas <- vapply(regions, function(region) area(semicausal:::support_polygon(region$directions, region$outer)), 0)
    c(
      ratio = areas[["linear"]] / areas[["predictor"]],
      holds = mapply(function(region, set) all(support(set, region$directions) <= region$outer), regions, sets)
    )
  }))
})

boolean_mean <- function(radius, intensity) {
  set_ball(c(0, 0), attr(simulate_design("set", 1, radius = radius, intensity = intensity), "truth")[["radius"]])
}

radii <- c(H0 = 1.342, a = 1.342, b = 1.32, c = 1.32)
intensities <- c(4.046, 4.5, 4.046, 4.5)
boolean_nulls <- Map(boolean_mean, radii, intensities)

part("table2.3", {
  show(cbind(
    over(n = c(100, 200, 500), function(n) {
      rejections(
        function() simulate_design("set", n), function(sets) lapply(boolean_nulls, set_test, x = sets, draws = 99), 2000
      )
    }),
    printed = rbind(c(59, 259, 389, 74), c(63, 461, 679, 99), c(71, 856, 973, 173)) / 1000
  ))
})

part("table2.4", {
  show(cbind(
    over(k = c(3, 5, 10), n = c(100, 200, 500), function(n, k) {
      # In this table the null stays fixed, and the data come from each alternative.
      generate <- function() Map(simulate_design, radius = radii, intensity = intensities, design = "set", n = n)
      rejections(generate, function(samples) {
        lapply(samples, set_test, null = boolean_nulls$H0, method = "sieve", directions = k)
      }, 500)
    }),
    printed = matrix(byrow = TRUE, ncol = 4, c(
      58, 328, 475, 78, 74, 383, 584, 88, 102, 393, 521, 121, 59, 569, 789, 95, 66, 648, 890, 101,
      85, 581, 847, 110, 70, 944, 993, 176, 82, 974, 999, 202, 90, 940, 999, 174
    )) / 1000
  ))
})

part("table2.5", {
  trial <- data.frame(z = c(0, 0, 1, 1, 1, 1), d = c(0, 0, 0, 0, 1, 1), y = 0:1, n = c(74, 11514, 34, 2385, 12, 9663))
  truth <- c(bounds(effect_bounds(y ~ d | z, trial, n, inference = "none")))
  nulls <- lapply(list(H0 = 0, a = c(-1, 1), b = c(1, -1), c = -1), function(move) truth + 0.025 * move)
  show(cbind(
    over(size = c(500, 1000, 2500, 5000), function(size) {
      rejections(function() transform(trial, n = c(stats::rmultinom(1, size, n))), function(data) {
        lapply(nulls, set_test, x = effect_bounds(y ~ d | z, data, n, inference = "none"), draws = 199)
      }, 2000)
    }),
    printed = rbind(c(53, 193, 122, 197), c(54, 342, 288, 335), c(51, 891, 967, 940), c(55, 998, 1000, 998)) / 1000
  ))
})

ellipse <- function(angle, theta) sqrt((theta[1] * cos(angle))^2 + (theta[2] * sin(angle))^2)

part("bound", {
  cat("The power of the Neyman-Pearson test of each fixed null, which no test of size 0.05 can exceed\n")
  angle <- 2 * pi * (1:1000) / 1000
  show(over(n = c(100, 200, 500), second = 1:2, function(n, second) {
    gap <- sqrt(mean((ellipse(angle, c(1.1, second)) - ellipse(angle, c(1, second)))^2))
    data.frame(bound = stats::pnorm(sqrt(n) * gap / 0.4 - stats::qnorm(0.95)))
  }))
})

part("tableB.1", {
  cells <- data.frame(n = c(100, 200, 500, 200, 200), b = c(8, 8, 8, 4, 16))
  results <- Map(function(n, b) {
    rejections(function() list(angle = stats::runif(n, -pi, pi), noise = stats::rnorm(n, 0, 0.4)), function(data) {
      angle <- data$angle
      test <- function(truth, null, ...) shape_test(angle, truth + data$noise, null, ..., concentration = b, draws = 59)
      fixed <- function(truth, null) test(ellipse(angle, truth), function(angle) ellipse(angle, null))
      list(
        H0a = fixed(c(1, 1), c(1, 1)), H1a = fixed(c(1.1, 1), c(1, 1)), H1b = fixed(c(1.1, 2), c(1, 2)),
        H0c = test(ellipse(angle, 1:2), ellipse, c(1, 1.5)),
        H1c = test(sqrt(ellipse(angle, 1:2)^2 + cos(angle) * sin(angle)), ellipse, c(1, 1.5))
      )
    }, 200)
  }, cells$n, cells$b)
  cat("A fixed null has the same size whatever its shape, so H0b is H0a\n")
  show(cbind(cells, do.call(rbind, results), printed = rbind(
    c(22, 425, 413, 49, 182), c(26, 851, 608, 20, 409), c(39, 999, 958, 13, 991), c(36, 854, 557, 16, 332),
    c(14, 774, 668, 12, 443)
  ) / 1000))
})
