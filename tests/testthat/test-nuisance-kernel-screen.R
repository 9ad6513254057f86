test_that("the screen's statistic matches its formula, and is standard normal under unequal variances", {
  withr::local_seed(1)
  bins <- replicate(40, sample(0:3, 800, TRUE), FALSE)
  residuals <- rt(800, 3) * exp(bins[[1]])
  z <- cpp_cell_agreement(screening_bins(bins, 800, runtime()), 1:40, residuals, numeric(800), runtime())
  twin <- function(cell) {
    sums <- rowsum(outer(residuals, c(1, 2, 4), "^"), cell)
    freedom <- sum(1 - sums[, 3] / sums[, 2]^2)
    ((1 + sum(sums[, 1]^2 / sums[, 2] - 1) / freedom)^(1 / 3) - 1 + 2 / 9 / freedom) / sqrt(2 / 9 / freedom)
  }
  expect_equal(c(z[2, 2], z[3, 7]), c(twin(bins[[2]]), twin(paste(bins[[3]], bins[[7]]))))
  expect_near(c(mean(z[upper.tri(z)]), sd(z[upper.tri(z)])), c(0, 1), 0.3)
})

test_that("the screen cuts at quantiles, and takes the larger agreement of its two resolutions", {
  withr::local_seed(1)
  n <- 900
  columns <- list(
    rnorm(n), rcauchy(n)^3, pmax(0, rnorm(n, -1)), pmin(0, rnorm(n, 1)), as.double(rpois(n, 2)), rep(2, n),
    c(-1e308, 1e308, rnorm(n - 2)), 1e-320 * rpois(n, 3), sample(0:199, n, TRUE)
  )
  twin <- function(x, size) {
    if (is.integer(x)) {
      return(x)
    }
    cuts <- pmin(sort(x)[ceiling(n * seq_len(size - 1) / size)], max(min(x), x[x < max(x)]))
    findInterval(x, unique(cuts), left.open = TRUE)
  }
  binned <- screening_bins(columns, n, runtime())
  residuals <- rnorm(n) + sin(3 * columns[[1]])
  agreement <- function(binned) cpp_cell_agreement(binned, seq_along(columns), residuals, numeric(n), runtime())
  each <- Map(function(resolution, size) {
    codes <- lapply(columns, twin, size)
    expect_identical(Map(function(bins, pieces) bins[pieces + 1, resolution], binned$bins, binned$pieces), codes)
    agreement(screening_bins(codes, n, runtime()))
  }, 1:2, c(3, 8))
  expect_equal(agreement(binned), do.call(pmax, each))
})

test_that("a screened search finds the few covariates that matter among many", {
  skip_if_quick()
  for (noise in c(60, 120)) {
    data <- ripple_study(800, noise)
    data$group <- mixed_study(800)$group
    data$y <- data$X1 + (data$group == "b") + sinpi(data$a) + data$y - data$d - 2 * sinpi(data$a) * sinpi(data$b)
    fit <- kernel_bw(y ~ . - d, data, screen = TRUE)
    expect_identical(used_covariates(fit), c("a", "X1", "group"))
    expect_equal(fit$cv, kernel_bw(y ~ a + X1 + group, data)$cv, tolerance = 1e-6)
  }
  expect_identical(fit$search$starts, 2L)
  expect_output(print(summary(fit)), "screened, then converged.*Kernel uses: +a, X1, group")
})

test_that("the screen finds a pair whose covariates say nothing alone, and takes in no noise", {
  data <- ripple_study(800, 20)
  rest <- transform(data, y = y - X1 - d, d = NULL)
  expect_identical(used_covariates(kernel_bw(y ~ ., rest, screen = TRUE)), c("a", "b"))
  fit <- kernel_bw(X2 ~ ., data, screen = TRUE)
  expect_identical(used_covariates(fit), character())
  expect_output(print(summary(fit)), "nothing to smooth.*no covariate")
})

test_that("a screened search keeps exact cells, trimming and the limits of a route", {
  data <- mixed_study(400)
  fit <- kernel_bw(y ~ x + group + grade, data, frequency = TRUE, trim = 0.05, screen = TRUE)
  expect_equal(coef(fit), coef(kernel_bw(y ~ x + group + grade, data, frequency = TRUE, trim = 0.05)), tolerance = 1e-3)
  expect_error(kernel_bw(y ~ ., ripple_study(100), route = "linear", screen = TRUE), "more than three continuous")
  expect_error(kernel_bw(y ~ x, data, c(x = 1), screen = TRUE), "`screen` does not apply")
  expect_error(kernel_bw(y ~ x, data, screen = NA), "`screen` must be")
})

test_that("a covariate whose sums would take too long is named", {
  data <- mixed_study(1e5)
  expect_warning(
    kernel_bw(y ~ x, data, kernel = "epanechnikov", screen = TRUE), "left out `x`", class = "semicausal_smoothing"
  )
})

test_that("cells without a rare event do not pass the screen", {
  withr::local_seed(1)
  codes <- replicate(20, sample(0:7, 1000, TRUE), FALSE)
  bins <- replace(screening_bins(codes, 1000, runtime()), "resolutions", 1L)
  found <- replicate(20, length(promising_groups(bins, rbinom(1000, 1, 0.03), rep(0.03, 1000), runtime())))
  expect_lte(mean(found > 0), 0.25)
  risk <- ifelse(codes[[3]] == 2 & codes[[5]] < 4, 0.6, 0.03)
  expect_setequal(unlist(promising_groups(bins, rbinom(1000, 1, risk), rep(mean(risk), 1000), runtime())), c(3, 5))
})

test_that("the route does not decide which covariates a large sample admits", {
  data <- withr::with_seed(1, data.frame(x = rnorm(4e4), y = rnorm(4e4)))
  admitted <- function(route) {
    model <- kernel_model(data["x"], data$y, "y", 1:4e4, "gaussian", 2, 0, route)
    admit_groups(model, c(x = Inf), list(1L))$columns
  }
  expect_equal(admitted("direct"), 1)
  expect_equal(admitted("auto"), 1)
})
