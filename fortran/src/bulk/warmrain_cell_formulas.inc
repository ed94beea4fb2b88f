! The formulas that every scheme shares, for one cell. Compilers inline only within a module, so
! warmrain_cells and warmrain_stochastic both include them. meson does not track included files:
! touch those two after a change here.

  !> The mean droplet mass [kg], held to its limits.
  elemental function droplet_mass(limits, nc, qc) result(xc)
    type(limits_t), intent(in) :: limits
    real(wp), intent(in) :: nc, qc  !< [kg-1], [kg kg-1]
    real(wp) :: xc

    xc = min(max(qc/max(nc, no_number), limits%min_cloud), limits%max_cloud)
  end function droplet_mass

  !> The rate of change of a cloud moment that each collision removes in proportion. Here and
  !> below the contents are in cloud [kg m-3], a negative value counts as zero, and no rate
  !> is -0.
  elemental function cloud_rate(moment, by_cloud, lc, by_rain, lr) result(rate)
    real(wp), intent(in) :: moment, by_cloud, lc, by_rain, lr
    real(wp) :: rate

    rate = 0 - (by_cloud*lc + by_rain*lr)*max(moment, 0.0_wp)
  end function cloud_rate

  elemental function rain_number_rate(nr, qc, birth, lc, loss, lr) result(rate)
    real(wp), intent(in) :: nr, qc, birth, lc, loss, lr
    real(wp) :: rate

    rate = (birth*lc)*max(qc, 0.0_wp) - (loss*lr)*max(nr, 0.0_wp)
  end function rain_number_rate
