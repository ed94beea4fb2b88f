! One cell's mean masses [kg], clamped to their limits, and its rain fraction. Each module that must
! inline these includes this file, and gets them in its own precision wp. Number and water may be
! per any amount of air, as long as it is the same for both.

  elemental function droplet_mass(nc, qc, lightest, heaviest) result(xc)
    real(wp), intent(in) :: nc, qc, lightest, heaviest
    real(wp) :: xc

    xc = min(max(qc/max(nc, real(no_number, wp)), lightest), heaviest)
  end function droplet_mass

  !> A cell without any rain gets the mass of the first raindrop to form, x*.
  elemental function raindrop_mass(nr, qr, lightest, heaviest) result(xr)
    real(wp), intent(in) :: nr, qr, lightest, heaviest
    real(wp) :: xr

    xr = min(max(max(qr, real(first_drop, wp))/max(nr, real(no_number, wp)), lightest), heaviest)
  end function raindrop_mass

  elemental function rain_fraction(cloud, rain) result(tau)
    real(wp), intent(in) :: cloud, rain  !< their water; the rain's must not be negative
    real(wp) :: tau

    tau = rain/(max(cloud, real(no_water, wp)) + rain)
  end function rain_fraction
