!> What follows from the spectrum that a scheme assumes for its rain: how fast it evaporates, and
!> its radar reflectivity. Both depend on the mean mass, and are tabulated in it once.
!>
!> Summing one drop's evaporation over the spectrum gives
!>
!>     dqr/dt = -(diffusive + ventilated air_factor) G (1 - RH) qr
!>     dnr/dt = gamma (nr/qr) dqr/dt
!>
!> where air_factor holds the density and the viscosity in the root of the Reynolds number.
module warmrain_rain_spectra
  use warmrain_beard_speeds, only: rain_points, truncated_gamma
  use warmrain_cells, only: lanes, thinnest_air
  use warmrain_constants, only: drop_mass, drop_radius, freezing_point, mass_per_radius_cubed, pi, &
                                surface_air_density
  use warmrain_drop_evaporation, only: diffusive_part, ventilated_part
  use warmrain_host_speeds, only: pumas_density, pumas_scales
  use warmrain_kinds, only: dp, wp
  use warmrain_traits, only: khairoutdinov_kogan_evaporation, kogan_evaporation, kogan_law, &
                             pumas_evaporation, pumas_law, seifert_evaporation, &
                             stevens_seifert_law, traits_t
  use warmrain_vector_math, only: quick_exp_array, quick_log_array
  implicit none
  private
  public :: init_rain_spectra, evaporation_coefficients, reflectivity_shapes

  integer, parameter :: nodes = 200  !< for mean radii from 5 um to 5 mm, evenly in ln(xr)
  real(dp), parameter :: first_log_mass = log(mass_per_radius_cubed*5.0e-6_dp**3)
  real(dp), parameter :: spacing = 3*log(1000.0_dp)/(nodes - 1)

  type, public :: rain_spectra_t
    real(wp), allocatable :: diffusive(:)   !< [m kg-1]
    real(wp), allocatable :: ventilated(:)  !< [m2 kg-1 s-1/2]
    real(wp), allocatable :: gamma(:)       !< the relative loss of number over that of mass
    !> The sum of D**6 over the drops, over what it would be if all had the mean mass
    real(wp), allocatable :: reflectivity_shape(:)
    !> In the ventilation, the fall speed goes as (reference_density/density)**density_exponent.
    real(wp) :: reference_density = 1, density_exponent = 0
  end type rain_spectra_t

contains

  pure subroutine init_rain_spectra(spectra, traits)
    type(rain_spectra_t), intent(out) :: spectra
    type(traits_t), intent(in) :: traits
    real(dp) :: diameter, per_drop(2), gamma, mass
    integer :: node

    allocate (spectra%diffusive(nodes), spectra%ventilated(nodes), spectra%gamma(nodes), &
              spectra%reflectivity_shape(nodes))
    if (traits%evaporation_law == seifert_evaporation) then
      spectra%reference_density = real(surface_air_density, wp)
      spectra%density_exponent = 0.35_wp
    else if (traits%evaporation_law == pumas_evaporation) then
      spectra%reference_density = real(pumas_density, wp)
      spectra%density_exponent = 0.54_wp
    end if
    do node = 1, nodes
      mass = exp(first_log_mass + (node - 1)*spacing)
      diameter = 2*drop_radius(mass)
      spectra%reflectivity_shape(node) = real(reflectivity_shape(traits, diameter), wp)
      gamma = 1
      select case (traits%evaporation_law)
      case (pumas_evaporation)
        diameter = pumas_diameter(diameter)
        mass = drop_mass(diameter/2)
        per_drop = pumas_drop(diameter)
      case (khairoutdinov_kogan_evaporation)  ! as DALES has it, without ventilation
        per_drop = [0.87_dp*2*pi*diameter, 0.0_dp]
      case (kogan_evaporation)  ! (0.45 + 23 um/r) 4 pi r
        per_drop = [4*pi*(0.45_dp*diameter/2 + 23.0e-6_dp), 0.0_dp]
      case default
        call seifert_drop(diameter, per_drop, gamma)
      end select
      spectra%diffusive(node) = real(per_drop(1)/mass, wp)
      spectra%ventilated(node) = real(per_drop(2)/mass, wp)
      spectra%gamma(node) = real(gamma, wp)
    end do
  end subroutine init_rain_spectra

  !> Seifert (2008): the mean of 2 pi D f over n(D) ~ D**mu exp(-lambda D), in its two parts, with
  !> ICON's mu and UCLA-LES's gamma. The speed in f is that of UCLA-LES.
  pure subroutine seifert_drop(diameter, per_drop, gamma)
    real(dp), intent(in) :: diameter  !< of the mean mass [m]
    real(dp), intent(out) :: per_drop(2), gamma
    real(dp), parameter :: equilibrium = 1.1e-3_dp  !< the diameter at which breakup balances [m]
    integer, parameter :: points = 48
    real(dp) :: mu, scale, root(points), d(points), number(points)
    integer :: i

    if (diameter < equilibrium) then
      mu = 1 + 6*tanh((4000*(diameter - equilibrium))**2)
    else
      mu = 1 + 30*tanh((1000*(diameter - equilibrium))**2)
    end if
    gamma = min(equilibrium/diameter*exp(-0.2_dp*mu), 1.0_dp)
    scale = diameter/((mu + 1)*(mu + 2)*(mu + 3))**(1.0_dp/3)  ! 1/lambda
    ! The mid-point rule in the square root of lambda D, in which the spectrum is nearly normal.
    root = [((sqrt(mu) + 4)*(i - 0.5_dp)/points, i=1, points)]
    number = exp((2*mu + 1)*log(root/sqrt(mu + 1)) - root*root)
    d = scale*root*root
    per_drop = 2*pi*[diffusive_part*(mu + 1)*scale, ventilated_part &
                     *sum(number*d*sqrt(d*max(9.65_dp - 9.796_dp*exp(-600*d), 0.0_dp)))/sum(number)]
  end subroutine seifert_drop

  !> The same over exponential rain that falls at 841.997 D**0.8, as in PUMAS.
  pure function pumas_drop(diameter) result(per_drop)
    real(dp), intent(in) :: diameter  !< of the mean mass [m]
    real(dp) :: per_drop(2), scale

    scale = diameter/6**(1.0_dp/3)  ! 1/lambda
    per_drop = 2*pi*[diffusive_part*scale, &
                     ventilated_part*sqrt(841.997_dp)*gamma(2.9_dp)*scale**1.9_dp]
  end function pumas_drop

  !> The mean diameter once PUMAS has clamped the slope of its spectrum [m].
  pure function pumas_diameter(diameter) result(clamped)
    real(dp), intent(in) :: diameter
    real(dp) :: clamped

    clamped = min(max(diameter, 6**(1.0_dp/3)*pumas_scales(1)), 6**(1.0_dp/3)*pumas_scales(2))
  end function pumas_diameter

  !> For the spectrum that the scheme's law of fall speed assumes. Kogan's speeds name none, and
  !> take exponential rain; fitted speeds take the spectrum of Beard's.
  pure function reflectivity_shape(traits, diameter) result(shape)
    type(traits_t), intent(in) :: traits
    real(dp), intent(in) :: diameter  !< of the mean mass [m]
    real(dp) :: shape, radius(rain_points), number(rain_points)

    select case (traits%speed_law)
    case (stevens_seifert_law)
      shape = gamma_shape(10*(1 + tanh(1200*(diameter - 1.5e-3_dp))))
    case (pumas_law)
      shape = gamma_shape(0.0_dp)*(pumas_diameter(diameter)/diameter)**3
    case (kogan_law)
      shape = gamma_shape(0.0_dp)
    case default
      call truncated_gamma(min(traits%newborn_radius, diameter/2), diameter/2, radius, number)
      shape = sum(number*radius**6)/sum(number*radius**3)**2
    end select
  contains
    pure function gamma_shape(mu) result(ratio)
      real(dp), intent(in) :: mu
      real(dp) :: ratio

      ratio = (mu + 4)*(mu + 5)*(mu + 6)/((mu + 1)*(mu + 2)*(mu + 3))
    end function gamma_shape
  end function reflectivity_shape

  !> The factors of G (1 - RH) qr in the loss of rain water, and of G (1 - RH) nr in that of number.
  pure subroutine evaporation_coefficients(spectra, n, xr, air_density, temperature, of_mass, &
                                           of_number)
    type(rain_spectra_t), intent(in) :: spectra
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n), air_density(n), temperature(n)  !< [kg], [kg m-3], [K]
    real(wp), intent(out) :: of_mass(n), of_number(n)              !< [m kg-1]
    real(wp), dimension(lanes) :: share, air_factor, ratio, logarithm
    integer :: node(lanes), i

    call locate(n, xr, node, share)
    ratio(:n) = spectra%reference_density/max(air_density, thinnest_air)
    call quick_log_array(n, ratio, logarithm)
    logarithm(:n) = (0.5_wp*(spectra%density_exponent - 1))*logarithm(:n)
    call quick_exp_array(n, logarithm, air_factor)
    ! The viscosity of air is that of air_at, less its small square term below freezing.
    air_factor(:n) = air_factor(:n)*sqrt(spectra%reference_density &
                     /(1.718e-5_wp + 4.9e-8_wp*(temperature - real(freezing_point, wp))))
    do i = 1, n
      of_mass(i) = between(spectra%diffusive, node(i), share(i)) &
                   + between(spectra%ventilated, node(i), share(i))*air_factor(i)
      of_number(i) = between(spectra%gamma, node(i), share(i))*of_mass(i)
    end do
  end subroutine evaporation_coefficients

  pure subroutine reflectivity_shapes(spectra, n, xr, shape)
    type(rain_spectra_t), intent(in) :: spectra
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n)  !< [kg]
    real(wp), intent(out) :: shape(n)
    real(wp) :: share(lanes)
    integer :: node(lanes), i

    call locate(n, xr, node, share)
    do i = 1, n
      shape(i) = between(spectra%reflectivity_shape, node(i), share(i))
    end do
  end subroutine reflectivity_shapes

  !> The node below each mean mass, and the share of the way from there to the next.
  pure subroutine locate(n, xr, node, share)
    integer, intent(in) :: n
    real(wp), intent(in) :: xr(n)
    integer, intent(out) :: node(n)
    real(wp), intent(out) :: share(n)

    call quick_log_array(n, xr, share)
    share = min(max(1 + (share - real(first_log_mass, wp))*real(1/spacing, wp), 1.0_wp), &
                real(nodes, wp))
    node = min(int(share), nodes - 1)
    share = share - node
  end subroutine locate

  pure function between(table, node, share) result(value)
    real(wp), intent(in) :: table(nodes), share
    integer, intent(in) :: node
    real(wp) :: value

    value = table(node) + share*(table(node + 1) - table(node))
  end function between
end module warmrain_rain_spectra
