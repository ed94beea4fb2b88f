!> The third moments, and the values that they can have.
!>
!>     tail = the sum of x (x/x40)**3 over the droplets, where x40 is the mass of a 40 um drop
!>     zr   = the sum of D**6 = c x**2 over the raindrops
!>
!> Both are per kg of air. Each is least when all drops have the mean mass. The tail is greatest
!> when the water is in droplets of the threshold mass x*, and zr when it is in the largest drops:
!>
!>     (xc/x40)**3 <= tail/qc   <= (max(xc, x*)/x40)**3
!>              xr <= zr/(c qr) <= max(xr, largest_drop)
!>
!> A host's advection can leave them outside these ranges. The nearest value within is then used.
module warmrain_third_moments
  use warmrain_block_equations, only: find_mean_masses
  use warmrain_cells, only: cells_t, lanes, no_water
  use warmrain_constants, only: mass_per_radius_cubed, threshold_mass
  use warmrain_kinds, only: dp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, cloud_tail, rain_mass, rain_number, &
                              rain_reflectivity
  use warmrain_power_laws, only: power
  use warmrain_spectrum_shapes, only: highest_nu, lowest_nu
  use warmrain_traits, only: limits_t
  implicit none
  private
  public :: least_tail_share, most_tail_share, gamma_tail_shape, find_third_sizes, hold_possible
  public :: find_gamma_nu

  !> c, a drop's D**6 over the square of its mass [m6 kg-2].
  real(wp), parameter, public :: zr_per_mass_squared = real((8/mass_per_radius_cubed)**2, wp)
  !> The mass at a radius of 5 mm [kg].
  real(wp), parameter, public :: largest_drop = real(mass_per_radius_cubed*5.0e-3_dp**3, wp)
  real(wp), parameter :: per_x40 = real(1/threshold_mass, wp)  !< [kg-1]

contains

  !> tail/qc for droplets that all have the mass x [kg].
  elemental function least_tail_share(x) result(share)
    real(wp), intent(in) :: x
    real(wp) :: share

    share = (x*per_x40)*(x*per_x40)*(x*per_x40)
  end function least_tail_share

  elemental function most_tail_share(xc, threshold) result(share)
    real(wp), intent(in) :: xc, threshold  !< the mean mass, and x* [kg]
    real(wp) :: share

    share = least_tail_share(max(xc, threshold))
  end function most_tail_share

  !> The droplets' "shape" is their tail over its least value. This is that of a gamma in mass.
  elemental function gamma_tail_shape(nu) result(shape)
    real(wp), intent(in) :: nu
    real(wp) :: shape

    shape = (nu + 2)*(nu + 3)*(nu + 4)/((nu + 1)*(nu + 1)*(nu + 1))
  end function gamma_tail_shape

  !> Fills in the cells' tail_share and xz, once they have their mean masses. An empty category gets
  !> the least value.
  pure subroutine find_third_sizes(limits, n, qc, qr, tail, zr, cells)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    real(wp), intent(in) :: qc(n), qr(n), tail(n), zr(n)
    type(cells_t), intent(inout) :: cells
    real(wp) :: share, xz
    integer :: i

    do i = 1, n
      share = min(tail(i), most_tail_share(cells%xc(i), limits%threshold)*qc(i)) &
              /max(qc(i), no_water)
      cells%tail_share(i) = max(share, least_tail_share(cells%xc(i)))
      xz = min(zr(i)*(1/zr_per_mass_squared), largest_drop*qr(i))/max(qr(i), no_water)
      cells%xz(i) = max(xz, cells%xr(i))
    end do
  end subroutine find_third_sizes

  !> Moves each tail and zr to the nearest possible value, which is 0 without water.
  pure subroutine hold_possible(limits, first, last, y)
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: first, last  !< of the cells
    real(wp), intent(inout), contiguous :: y(:, :)  !< (cell, moment)
    real(wp) :: xc(lanes), xr(lanes)
    integer :: i, n

    do i = first, last, lanes
      n = min(lanes, last - i + 1)
      call find_mean_masses(limits, n, y(i:, cloud_number), y(i:, rain_number), y(i:, cloud_mass), &
                            y(i:, rain_mass), xc, xr)
      call clamp(y(i:, cloud_mass), y(i:, rain_mass), y(i:, cloud_tail), y(i:, rain_reflectivity))
    end do
  contains
    pure subroutine clamp(qc, qr, tail, zr)
      real(wp), intent(in) :: qc(n), qr(n)
      real(wp), intent(inout) :: tail(n), zr(n)
      real(wp) :: cloud, rain
      integer :: j

      do j = 1, n
        cloud = max(qc(j), 0.0_wp)
        rain = zr_per_mass_squared*max(qr(j), 0.0_wp)
        tail(j) = 0 + max(min(tail(j), cloud*most_tail_share(xc(j), limits%threshold)), &
                          cloud*least_tail_share(xc(j)))
        zr(j) = 0 + max(min(zr(j), rain*largest_drop), rain*xr(j))
      end do
    end subroutine clamp
  end subroutine hold_possible

  !> The nu of the gamma distribution that has the cells' tail, within the range of nu.
  !>
  !> With u = 1/(nu + 1), the shape is (1 + u)(1 + 2u)(1 + 3u). That is convex, so Newton's method
  !> converges from a first guess that is too large.
  pure subroutine find_gamma_nu(n, xc, tail_share, nu)
    integer, intent(in) :: n
    real(wp), intent(in) :: xc(n), tail_share(n)
    real(wp), intent(out) :: nu(n)
    real(wp) :: shape(lanes), u(lanes)
    integer :: iteration

    shape(:n) = min(max(tail_share/least_tail_share(xc), gamma_tail_shape(real(highest_nu, wp))), &
                    gamma_tail_shape(real(lowest_nu, wp)))
    call power(n, shape(:n)/6, 1.0_wp/3, u)
    do iteration = 1, 6
      u(:n) = u(:n) - ((1 + u(:n))*(1 + 2*u(:n))*(1 + 3*u(:n)) - shape(:n)) &
                      /(6 + u(:n)*(22 + 18*u(:n)))
    end do
    nu = 1/u(:n) - 1
  end subroutine find_gamma_nu
end module warmrain_third_moments
