# Writes expected.csv: seeded points, and what mgcv and loess make of them.
# Run in this folder: Rscript make_expected.R (last run with R 4.2.2 and mgcv 1.8-41).
library(mgcv)
set.seed(7)

n <- 120
x <- round(runif(n, 1, 20), 4)
y <- round(0.6 * x + sin(x / 3) + 0.05 * rt(n, 5), 4)
stray <- sample(n, 10)
y[stray] <- y[stray] + round(runif(10, -2, 2), 4)
weight <- sample(c(0, 0.5, 1, 1, 1, 2), n, replace = TRUE)
points <- data.frame(x, y, weight)
# The last rows are only predicted; the first and last of them lie outside the points.
out <- rbind(points, data.frame(x = c(-1, 5.5, 12.25, 23), y = NA, weight = NA))

spline <- function(family, method, bs, m, k) {
  fit <- gam(y ~ s(x, k = k, bs = bs, m = m), family, points, weights = weight, method = method)
  round(predict(fit, out), 6)
}

out$t_REML_bs_3_2_10 <- spline(scat(), "REML", "bs", c(3, 2), 10)
out$t_REML_bs_3_2_20 <- spline(scat(), "REML", "bs", c(3, 2), 20)
out$t_REML_bs_2_1_12 <- spline(scat(), "REML", "bs", c(2, 1), 12)
out$t_REML_ps_3_2_14 <- spline(scat(), "REML", "ps", c(3, 2), 14)
out$normal_REML_bs_3_2_16 <- spline(gaussian(), "REML", "bs", c(3, 2), 16)
out$normal_REML_ps_2_3_12 <- spline(gaussian(), "REML", "ps", c(2, 3), 12)
out$normal_GCV_bs_3_2_12 <- spline(gaussian(), "GCV.Cp", "bs", c(3, 2), 12)
out$normal_GCV_ps_3_2_12 <- spline(gaussian(), "GCV.Cp", "ps", c(3, 2), 12)

for (setting in list(c(0.2, 10), c(0.3, 1), c(1, 4))) {
  control <- loess.control(surface = "direct", iterations = setting[2])
  fit <- loess(y ~ x, points, weight, span = setting[1], degree = 1, family = "symmetric", control = control)
  out[[paste("loess", setting[1], setting[2], sep = "_")]] <- round(predict(fit, out), 6)
}
write.csv(out, "expected.csv", row.names = FALSE, na = "", quote = FALSE)
