!> Beard's fall speed, averaged over a scheme's spectra with weights of number and of mass [m s-1].
!>
!> Rain has n(D) ~ D**2 exp(-lambda D), and no drops smaller than a newborn raindrop. Young drizzle
!> is therefore narrow and slow. Droplets are gamma in mass, and follow Stokes' law.
module warmrain_beard_speeds
  use warmrain_air, only: sea_level
  use warmrain_cells, only: lanes
  use warmrain_constants, only: drop_mass, drop_radius, mass_per_radius_cubed
  use warmrain_fall_speed, only: fall_speed, thin_air_exponent
  use warmrain_kinds, only: dp, wp
  use warmrain_vector_math, only: quick_exp_array, quick_log_array
  implicit none
  private
  public :: init_beard, beard_rain_speeds, stokes_speeds, truncated_gamma

  integer, parameter, public :: rain_points = 24  !< of the quadrature over the rain's spectrum
  integer, parameter :: nodes = 96  !< for mean radii from 10 um to 4 mm
  real(dp), parameter :: first_log_mass = log(mass_per_radius_cubed*1.0e-5_dp**3)
  real(dp), parameter :: spacing = 3*log(400.0_dp)/(nodes - 1)
  real(dp), parameter :: droplet_radius = 1.2e-5_dp  !< at which Stokes' law is matched [m]

  type, public :: beard_t
    !> A table, evenly spaced in ln(xr). Each node has four values: ln(speed) of number and of mass
    !> at sea level, and then the thin_air_exponent of each.
    real(wp), allocatable :: rain(:, :)
    real(wp) :: stokes = 0           !< ln(speed/x**(2/3)) of a droplet
    real(wp) :: stokes_exponent = 0  !< its thin_air_exponent
  end type beard_t

contains

  !> Without a newborn radius, only the droplets' speeds are set up.
  pure subroutine init_beard(beard, newborn_radius)
    type(beard_t), intent(out) :: beard
    real(dp), intent(in), optional :: newborn_radius  !< [m]
    real(dp) :: mass, average(2), weighted_radius(2)
    integer :: node

    beard%stokes = real(log(fall_speed(droplet_radius, sea_level)) &
                        - 2*log(drop_mass(droplet_radius))/3, wp)
    beard%stokes_exponent = real(thin_air_exponent(droplet_radius), wp)
    if (.not. present(newborn_radius)) return
    allocate (beard%rain(4, nodes))
    do node = 1, nodes
      mass = exp(first_log_mass + (node - 1)*spacing)
      call average_over_rain(min(newborn_radius, drop_radius(mass)), drop_radius(mass), average, &
                             weighted_radius)
      beard%rain(:, node) = real([log(average), thin_air_exponent(weighted_radius)], wp)
    end do
  end subroutine init_beard

  !> The spectrum n(r) ~ r**2 exp(-(r - min_radius)/scale) for r >= min_radius, as shares of the
  !> drops at some radii.
  pure subroutine truncated_gamma(min_radius, mean_radius, r, number)
    real(dp), intent(in) :: min_radius, mean_radius  !< [m]
    real(dp), intent(out) :: r(rain_points), number(rain_points)
    real(dp) :: t(rain_points), weight(rain_points), scale
    integer :: i

    ! The integrals are by the mid-point rule in the square root of t = (r - min_radius)/scale.
    t = [((5*(i - 0.5_dp)/rain_points)**2, i=1, rain_points)]
    weight = sqrt(t)*exp(-t)
    scale = max(mean_radius - min_radius, 0.0_dp)/2
    do i = 1, 12  ! iterates towards the scale that gives the mean radius
      r = min_radius + scale*t
      number = weight*r*r/sum(weight*r*r)
      scale = scale*max(mean_radius - min_radius, 0.0_dp) &
              /max(sum(number*r*r*r)**(1.0_dp/3) - min_radius, 1.0e-12_dp)
    end do
  end subroutine truncated_gamma

  !> The mean speed and radius of that spectrum, weighted by number (1) and by mass (2).
  pure subroutine average_over_rain(min_radius, mean_radius, speed, radius)
    real(dp), intent(in) :: min_radius, mean_radius  !< [m]
    real(dp), intent(out) :: speed(2), radius(2)     !< [m s-1], [m]
    real(dp), dimension(rain_points) :: r, number, v

    call truncated_gamma(min_radius, mean_radius, r, number)
    v = fall_speed(r, sea_level)
    speed = [sum(number*v), sum(number*r*r*r*v)/sum(number*r*r*r)]
    radius = [sum(number*r), sum(number*r*r*r*r)/sum(number*r*r*r)]
  end subroutine average_over_rain

  pure subroutine beard_rain_speeds(beard, n, xr, log_density_ratio, of_number, of_mass)
    type(beard_t), intent(in) :: beard
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n)                 !< [kg]
    real(wp), intent(in) :: log_density_ratio(n)  !< ln(density at sea level/density)
    real(wp), intent(out) :: of_number(n), of_mass(n)
    real(wp) :: position(lanes), logs(lanes, 2), row(4), share
    integer :: i, node

    call quick_log_array(n, xr, position)
    do i = 1, n
      share = 1 + (position(i) - real(first_log_mass, wp))*real(1/spacing, wp)
      share = min(max(share, 1.0_wp), real(nodes, wp))
      node = min(int(share), nodes - 1)
      share = share - node
      row = (1 - share)*beard%rain(:, node) + share*beard%rain(:, node + 1)
      logs(i, :) = row(1:2) + row(3:4)*log_density_ratio(i)
    end do
    call quick_exp_array(n, logs(:, 1), of_number)
    call quick_exp_array(n, logs(:, 2), of_mass)
  end subroutine beard_rain_speeds

  !> Stokes' speed goes as x**(2/3). Over a gamma distribution, the mean of (x/xc)**(2/3) is
  !> G(a)/a**(2/3), where a = nu + 1 and G(a) = Gamma(a + 2/3)/Gamma(a). Weighting by mass puts G(a
  !> + 1) in place of G(a). G(a + 2) equals (a + 11/6)**(2/3) to within 0.4 %, and the recurrence of
  !> Gamma gives G(a + 1) and G(a) from it.
  pure subroutine stokes_speeds(beard, n, xc, nu, log_density_ratio, of_number, of_mass)
    type(beard_t), intent(in) :: beard
    integer, intent(in) :: n
    real(wp), intent(in) :: xc(n), nu(n)          !< [kg], shape
    real(wp), intent(in) :: log_density_ratio(n)  !< ln(density at sea level/density)
    real(wp), intent(out) :: of_number(n), of_mass(n)
    real(wp) :: mass(lanes), logs(lanes)

    mass(:n) = xc*((nu + 17.0_wp/6)/(nu + 1))
    call quick_log_array(n, mass, logs)
    logs(:n) = beard%stokes + (2.0_wp/3)*logs(:n) + beard%stokes_exponent*log_density_ratio
    call quick_exp_array(n, logs, of_mass)
    of_mass = of_mass*((nu + 2)/(nu + 8.0_wp/3))
    of_number = of_mass*((nu + 1)/(nu + 5.0_wp/3))
  end subroutine stokes_speeds
end module warmrain_beard_speeds
