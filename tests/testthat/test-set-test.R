around <- even_directions(2, 12)
unit_ball <- set_ball(c(0, 0), 1)

test_that("the solver equals emplik, in any units and with repeated rows", {
  skip_if_quick()
  skip_if_not_installed("emplik")
  withr::local_seed(1)
  for (trial in 1:40) {
    k <- sample(4, 1)
    moments <- matrix(rexp(60 * k), 60) - rep(runif(k, 0.7, 1.4), each = 60)
    counts <- sample(3, 60, replace = TRUE)
    expected <- emplik::el.test(moments[rep(1:60, counts), ], numeric(k), maxit = 200, gradtol = 1e-12)$`-2LLR`
    expect_near(ratio(moments %*% diag(10^runif(k, -8, 8), k), counts), expected, 1e-8)
  }
})

test_that("the ratio is finite just inside the convex hull, and infinite on and outside it", {
  values <- c(0, 1, 2, 5)
  expect_equal(ratio(values - 1e-9), twin_ratio(values - 1e-9), tolerance = 1e-7)
  expect_identical(c(ratio(values), ratio(values + 1), ratio(values - 6)), rep(Inf, 3))
  triangle <- rbind(c(0, 0), c(1, 0), c(0, 1), c(0.2, 0.2))
  at <- function(point) ratio(sweep(triangle, 2, point))
  expect_true(is.finite(at(c(0.5, 0.5 - 1e-8))))
  expect_identical(c(at(c(0.5, 0.5)), at(c(0.6, 0.6)), at(c(0.5, 0))), rep(Inf, 3))
})

test_that("statistics and p-values match the twin", {
  sets <- random_balls(40)[c(1:40, 1:10)]
  values <- support(sets, around)
  sorted <- values[do.call(order, as.data.frame(values)), ]
  for (method in c("marked", "euclidean", "wald")) {
    for (side in c("two.sided", "less", "greater")) {
      test <- set_test(sets, unit_ball, method, side, around, draws = 49, seed = 2)
      draws <- vapply(1:49, function(draw) {
        twin_supremum(sorted[rep(1:50, cpp_resample_counts(50, 2, draw)), ], colMeans(values), method, side)
      }, 0)
      expect_near(test$statistic, twin_supremum(values, rep(1, 12), method, side), 1e-8)
      expect_equal(test$p.value, (1 + sum(draws >= test$statistic)) / 50)
    }
  }
  expect_s3_class(test, "htest")
})

test_that("skipping directions never loses the maximum", {
  skip_if_quick()
  withr::local_seed(2)
  for (trial in 1:100) {
    values <- matrix(rlnorm(30 * 20, 0, runif(1, 0.1, 1.5)), 30)
    counts <- c(rmultinom(1, 30, rep(1, 30)))
    expected <- twin_supremum(values[rep(1:30, counts), ], colMeans(values))
    expect_equal(cpp_marked(values, counts, colMeans(values), "marked", "two.sided"), expected, tolerance = 1e-8)
  }
})

test_that("units, row order and threads change nothing, except for Wald", {
  units <- c(1000, 0.01)
  for (method in c("marked", "euclidean", "sieve", "wald")) {
    before <- set_test(random_balls(), unit_ball, method, seed = 1, threads = 1)
    after <- set_test(random_balls(units = units)[80:1], set_ellipse(c(0, 0), units), method, seed = 1, threads = 2)
    same <- all.equal(before[c("statistic", "p.value")], after[c("statistic", "p.value")], tolerance = 1e-8)
    expect_identical(isTRUE(same), method != "wald")
  }
})

test_that("points, inclusions and projections are tested as stated", {
  sets <- random_balls(200)
  p <- function(...) set_test(sets, ..., draws = 199, seed = 1)$p.value
  expect_identical(c(p(c(0.5, 0.5)), p(c(1, 1))), c(1, 0.005))
  small <- set_ball(c(0, 0), 0.7)
  expect_identical(c(p(small, alternative = "less"), p(small, alternative = "greater"), p(small)), c(1, 0.005, 0.005))
  expect_identical(set_test(sets, set_ball(c(0, 0), 9), draws = 9)$statistic, c(K = Inf))
  ends <- support(sets, rbind(c(-1, -2), c(1, 2)))
  expected <- set_test(set_interval(-ends[, 1], ends[, 2]), c(-1, 1) * sqrt(5), draws = 199, seed = 1)$p.value
  expect_identical(p(unit_ball, transform = rbind(1:2)), expected)
  expect_identical(p(c(-1, 1) * sqrt(5), transform = rbind(1:2)), expected)
  expect_identical(p(c(-1, 1), transform = 2), p(unit_ball, transform = rbind(0:1)))
  cubes <- withr::with_seed(1, set_interval(matrix(runif(300, -1, 0), 100), matrix(runif(300), 100)))
  expect_lt(set_test(cubes, set_ball(numeric(3), 0.5), draws = 99, seed = 1)$p.value, 0.05)
  expect_error(p(set_interval(0, 1)), "`null` has the dimension 1")
})

test_that("a direction with no variance agrees with the null or rejects it", {
  sets <- set_interval(rep(0.1, 50), 2 + sin(1:50))
  for (method in c("marked", "sieve")) {
    agrees <- set_test(sets, c(0.1, 2), method, seed = 1)
    expect_near(agrees$statistic, twin_ratio(sin(1:50)), 1e-8)
    expect_identical(unname(set_test(sets, c(0.05, 2), method)$statistic), Inf)
  }
  expect_identical(agrees$parameter, c(df = 1L))
  expect_identical(set_test(set_interval(c(0, 0), c(1, 1)), 0:1, "sieve")$p.value, 1)
  expect_equal(bounds(set_region(sets, seed = 1))[, "lower"], c(lower = 0.1))
})

test_that("the sieve is one ratio, with either calibration", {
  sets <- random_balls()
  three <- even_directions(2, 3)
  test <- set_test(sets, unit_ball, "sieve", directions = three)
  expect_equal(unname(test$statistic), ratio(support(sets, three) - 1))
  expect_equal(test$p.value, pchisq(test$statistic[[1]], 3, lower.tail = FALSE))
  normal <- set_test(sets, unit_ball, "sieve", directions = three, calibration = "normal")
  expect_equal(normal$p.value, pnorm((3 - test$statistic[[1]]) / sqrt(6)))
  expect_error(set_test(sets, unit_ball, "sieve", "less"), "equality only")
})

# The null is a ball whose radius is the mean of a second, correlated measurement.
with_gauge <- function(n, case, ...) {
  sets <- random_balls(n, case)
  gauge <- withr::with_seed(case + 1, rowMeans(support(sets, around)) + rnorm(n, 0, 0.5))
  list(sets = sets, gauge = gauge, test = set_test(sets, function(radius) set_ball(c(0, 0), radius), ...,
    directions = even_directions(2, 3), data = gauge, nuisance = mean
  ))
}

test_that("the bootstrap is recentred and re-estimates the nuisance parameter", {
  case <- with_gauge(40, 1, draws = 49, seed = 3)
  values <- support(case$sets, even_directions(2, 3))
  draws <- vapply(1:49, function(draw) {
    rows <- rep(1:40, cpp_resample_counts(40, 3, draw))
    twin_supremum(values[rows, ], colMeans(values) + mean(case$gauge[rows]) - mean(case$gauge))
  }, 0)
  expect_near(case$test$statistic, twin_supremum(values, rep(mean(case$gauge), 3)), 1e-8)
  expect_equal(case$test$p.value, (1 + sum(draws >= case$test$statistic)) / 50)
})

test_that("the penalised sieve is (2.9)", {
  case <- with_gauge(100, 2, "sieve")
  m <- support(case$sets, even_directions(2, 3)) - mean(case$gauge)
  adjusted <- m - (case$gauge - mean(case$gauge))
  penalty <- 100 * (cov(adjusted) + tcrossprod(colMeans(m))) - crossprod(m)
  dual <- function(l) sum(l * penalty %*% l) - 2 * sum(log(pmax(1 + m %*% l, 1e-9)))
  expect_near(case$test$statistic, -nlminb(numeric(3), dual)$objective, 1e-6)
})

test_that("profiling equals the likelihood of the moments with the parameter eliminated", {
  equations <- function(data, radius) data - radius
  sieve <- with_gauge(100, 3, "sieve", moments = equations)
  differences <- support(sieve$sets, even_directions(2, 3)) - sieve$gauge
  expect_near(sieve$test$statistic, ratio(differences), 1e-5)
  expect_identical(sieve$test$parameter, c(df = 3L))
  marked <- with_gauge(100, 3, moments = equations, seed = 1)$test
  expected <- set_test(set_support(differences, even_directions(2, 3)), set_ball(c(0, 0), 0), seed = 1)
  expect_near(c(marked$statistic, marked$p.value), c(expected$statistic, expected$p.value), 1e-5)
})

test_that("estimated sets are rebuilt in each draw", {
  data <- withr::with_seed(1, data.frame(y = rexp(100, 0.1)))
  relative <- function(data) set_interval(data$y / mean(data$y), (data$y + 5) / mean(data$y))
  region <- set_region(relative, data = data, draws = 199, seed = 1)
  expect_equal(region$estimate, c(1 + 5 / mean(data$y), -1))
  # The upper end's mean is 1 + 5 / mean(y), so its error is 5 / mean(y) times that of fixed sets.
  expect_near(region$critical, qchisq(0.95, 1) * (5 / mean(data$y))^2, 0.4)
  scaled <- function(data, mean) set_interval(data$y / mean, (data$y + 5) / mean)
  test <- set_test(scaled, c(1, 1.5), data = data, nuisance = function(data) mean(data$y), draws = 199, seed = 1)
  expect_identical(test$p.value, set_test(relative, c(1, 1.5), data = data, draws = 199, seed = 1)$p.value)
  expect_error(set_test(relative, c(1, 1.5)), "give the `data`")
  expect_error(set_test(scaled, c(1, 1.5), data = data), "`nuisance` must be given")
})

test_that("a region's limits are where the test starts to reject", {
  sets <- random_balls()
  for (method in c("marked", "euclidean", "wald")) {
    region <- set_region(sets, 0.9, method, around, draws = 199, seed = 1)
    values <- support(sets, around)
    for (limit in region[c("inner", "outer")]) {
      each <- vapply(1:12, function(j) twin_supremum(values[, j, drop = FALSE], limit[j], method), 0)
      expect_near(each, rep(region$critical, 12), 1e-6)
    }
    p <- function(share) {
      null <- set_support(region$estimate + share * (region$outer - region$estimate), around)
      set_test(sets, null, method, draws = 199, seed = 1)$p.value
    }
    expect_true(p(0.999) > 0.1 && p(1.001) <= 0.1)
  }
  expect_output(print(region), "90% confidence region.*extent")
})

test_that("degenerate samples give honest regions and sieves", {
  withr::local_seed(1)
  balls <- set_ball(matrix(rnorm(120, 0, 0.3), 60), runif(60, 0.5, 1.5))
  expect_warning(region <- set_region(balls[1:4], seed = 1), "unbounded")
  expect_equal(c(bounds(region)), rep(c(-Inf, Inf), each = 2))
  quadrant <- bounds(set_region(balls, directions = diag(2), seed = 1))
  expect_identical(c(is.finite(quadrant)), rep(c(FALSE, TRUE), each = 2))
  for (count in c(50, 100, 400)) {
    expect_equal(set_test(balls, set_ball(c(0, 0), 1), "sieve", directions = count)$parameter, c(df = 3))
  }
  x <- rnorm(100)
  lowest <- function(sets) -mean(support(sets, -1))
  expect_identical(set_test(set_interval(x, x + 1), function(m) c(m, m + 3), "sieve", nuisance = lowest)$p.value, 0)
  expect_identical(set_test(set_interval(x, x + 1), function(m) c(m, m + 1), "sieve", nuisance = lowest)$p.value, 1)
  expect_error(bracket_bounds(factor(c("5-10", "10-20", "0-5")), c(0, 5, 10, 20)), "alphabetical")
})
