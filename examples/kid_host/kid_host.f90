!> The kinematic column KiD (Shipway and Hill 2012) as a host on fixed levels. Air is lifted, a
!> cloud condenses, and its rain falls through dry air to the ground.
!>
!> The host has the sounding, the advection and the saturation adjustment. As in KiD, the density is
!> 1 kg m-3 and there is no latent heat, so the temperature and the pressure never change.
!>
!>     gfortran kid_host.f90 $(pkg-config --cflags --libs warmrain) -o kid_host
!>     ./kid_host [scheme [speed in m/s [period in s [nuclei per cm3 [broadening]]]]]
program kid_host
  use warmrain, only: warmrain_condense, warmrain_init_kernel, warmrain_init_scheme, &
                      warmrain_kernel_t, warmrain_message_length, warmrain_scheme_t, &
                      warmrain_setting_t, warmrain_step_column, wp => warmrain_wp
  implicit none

  integer, parameter :: levels = 130, steps = 7200
  integer, parameter :: nc = 1, nr = 2, qc = 3, qr = 4, moments = 4  ! the columns of `drops`
  real(wp), parameter :: pi = acos(-1.0_wp)
  real(wp), parameter :: dt = 0.5_wp                 ! [s]
  real(wp), parameter :: dz = 3260.0_wp/levels       ! [m]
  real(wp), parameter :: thickness(levels) = dz      ! [m]
  real(wp), parameter :: density(levels) = 1         ! [kg m-3]
  real(wp), parameter :: ground_vapour = 15.0e-3_wp  ! [kg kg-1]
  real(wp), parameter :: new_droplet_mass = 1000*4*pi/3*5.0e-6_wp**3  ! of radius 5 um [kg]
  real(wp), parameter :: new_droplet_nu(levels) = 1  ! the shape of their gamma distribution

  real(wp) :: speed   ! of the air, at its peak [m s-1]
  real(wp) :: period  ! for which the air rises [s]
  real(wp) :: number  ! of nuclei in fresh air [kg-1]
  real(wp) :: broadening(levels)  ! 1 if droplets keep their shape as they grow, 0 if it narrows
  real(wp) :: temperature(levels), pressure(levels)  ! [K], [Pa]
  real(wp) :: vapour(levels), saturation(levels)     ! [kg kg-1]
  real(wp) :: nuclei(levels)                         ! that are still unused [kg-1]
  real(wp) :: drops(levels, moments)                 ! numbers [kg-1] and water [kg kg-1]
  ! Only triple_moment has these two. An array that is not allocated is absent as an argument.
  real(wp), allocatable :: tail(:), zr(:)            ! [kg kg-1], [m6 kg-1]
  real(wp) :: at_first, advected = 0                 ! water in all its forms [kg m-2]
  real(wp) :: rain_fallen = 0, cloud_fallen = 0      ! since the start [kg m-2]
  real(wp) :: rain_evaporated = 0                    ! since the start [kg m-2]
  type(warmrain_scheme_t) :: scheme
  character(len=warmrain_message_length) :: message
  integer :: step, status

  call start_scheme()
  speed = argument(2, "speed [m/s]", 2, 0, 20)
  period = argument(3, "period [s]", 600, 60, 3600)
  number = argument(4, "number [cm-3]", 50, 1, 10000)*1.0e6_wp/density(1)
  broadening = argument(5, "broadening", 1, 0, 1)
  call start_sounding()
  nuclei = number
  drops = 0
  at_first = total_water()

  do step = 1, steps
    call lift((step - 0.5_wp)*dt)
    call condense()
    call rain()
  end do

  print "(a, f10.6)", "rain at the ground [kg m-2]   ", rain_fallen
  print "(a, f10.6)", "rain evaporated [kg m-2]      ", rain_evaporated
  print "(a, f10.6)", "rain water path [kg m-2]      ", path(drops(:, qr))
  print "(a, f10.6)", "cloud water path [kg m-2]     ", path(drops(:, qc))
  print "(a, f10.6)", "all water at first [kg m-2]   ", at_first
  print "(a, f10.6)", "  plus advected in [kg m-2]   ", advected
  print "(a, f10.6)", "  less fallen [kg m-2]        ", rain_fallen + cloud_fallen
  print "(a, f10.6)", "  less left aloft [kg m-2]    ", total_water()
  print "(a, es10.2)", "  leaves [kg m-2]             ", &
    at_first + advected - rain_fallen - cloud_fallen - total_water()

contains

  !> A scheme with the setting nu keeps the new droplets' shape; triple_moment predicts its own.
  subroutine start_scheme()
    type(warmrain_kernel_t) :: kernel
    type(warmrain_setting_t) :: no_cooling, nu
    character(len=64) :: name

    name = "calibrated"
    if (command_argument_count() > 0) call get_command_argument(1, name)
    no_cooling = warmrain_setting_t("evaporative_cooling", 0)
    nu = warmrain_setting_t("nu", 1)
    call warmrain_init_kernel(kernel, "hall", status, message)
    call check()
    select case (name)
    case ("triple_moment")
      call warmrain_init_scheme(scheme, name, status, message, [no_cooling], kernel)
      allocate (tail(levels), zr(levels), source=0.0_wp)
    case ("calibrated")
      call warmrain_init_scheme(scheme, name, status, message, [no_cooling, nu], kernel)
    case ("seifert_beheng_2001", "seifert_beheng_2006")
      call warmrain_init_scheme(scheme, name, status, message, [no_cooling, nu])
    case default
      call warmrain_init_scheme(scheme, name, status, message, [no_cooling])
    end select
    call check()
  end subroutine start_scheme

  !> A mixed layer of 740 m lies under stable, drier air. The pressure is hydrostatic, from 1000 hPa
  !> at the ground, and saturation follows Tetens' formula.
  subroutine start_sounding()
    real(wp), parameter :: gravity = 9.81_wp                 ! [m s-2]
    real(wp), parameter :: cp = 1005, r_dry = 287.05_wp      ! [J kg-1 K-1]
    real(wp), parameter :: mixed_top = 740, top = levels*dz  ! [m]
    real(wp), parameter :: mixed_theta = 297.9_wp            ! [K]
    real(wp), parameter :: stability = (312.66_wp - mixed_theta)/(top - mixed_top)  ! [K m-1]
    real(wp), dimension(levels) :: z, within, above  ! the height, and its two parts [m]
    real(wp), dimension(levels) :: theta, exner      ! [K], [1]
    integer :: k

    z = [((k - 0.5_wp)*dz, k=1, levels)]
    within = min(z, mixed_top)
    above = z - within
    theta = mixed_theta + stability*above
    vapour = ground_vapour - 1.2e-3_wp*within/mixed_top - 11.4e-3_wp*above/(top - mixed_top)
    exner = 1 - gravity/cp*(within/mixed_theta + log(theta/mixed_theta)/stability)
    temperature = theta*exner
    pressure = 1.0e5_wp*exner**(cp/r_dry)
    saturation = 3.8_wp/(pressure/100*exp(-17.2693882_wp*(temperature - 273.15_wp) &
                                          /(temperature - 35.86_wp)) - 6.109_wp)
  end subroutine start_sounding

  !> All the air rises at one speed. Fresh air, without drops, comes in through the ground.
  subroutine lift(time)
    real(wp), intent(in) :: time  ! at the middle of the step [s]
    real(wp) :: courant, gained(moments), vapour_gained, ignored
    integer :: m

    if (time > period) return
    courant = speed*sin(pi*time/period)*dt/dz
    call advect(courant, ground_vapour, vapour, vapour_gained)
    call advect(courant, number, nuclei, ignored)
    do m = 1, moments
      call advect(courant, 0.0_wp, drops(:, m), gained(m))
    end do
    if (allocated(tail)) call advect(courant, 0.0_wp, tail, ignored)
    if (allocated(zr)) call advect(courant, 0.0_wp, zr, ignored)
    advected = advected + vapour_gained + gained(qc) + gained(qr)
  end subroutine lift

  !> Upward advection in flux form, with van Leer's monotonised central limiter.
  pure subroutine advect(courant, inflow, q, gained)
    real(wp), intent(in) :: courant       ! from 0 to 1
    real(wp), intent(in) :: inflow        ! q below the ground
    real(wp), intent(inout) :: q(levels)  ! any amount per kg of air
    real(wp), intent(out) :: gained       ! in at the ground, less out at the top, per m2
    real(wp) :: below(levels), above(levels), slope(levels)  ! changes of q over one layer
    real(wp) :: flux(0:levels)  ! through each layer's upper face during the step, in units of q

    below = q - [inflow, q(:levels - 1)]
    above = [q(2:), q(levels)] - q
    slope = min(2*abs(below), 2*abs(above), abs(below + above)/2) &
            *(sign(0.5_wp, below) + sign(0.5_wp, above))
    flux = courant*[inflow, q + (1 - courant)*slope/2]
    q = q + (flux(:levels - 1) - flux(1:))
    gained = (flux(0) - flux(levels))*density(1)*dz
  end subroutine advect

  !> Saturation adjustment. Condensed water makes new droplets until the nuclei are used up.
  subroutine condense()
    real(wp) :: water(levels)      ! that condenses; negative where cloud evaporates [kg kg-1]
    real(wp) :: activated(levels)  ! [kg-1]

    water = max(vapour - saturation, -drops(:, qc))
    activated = min(max(water, 0.0_wp)/new_droplet_mass, nuclei)
    ! Without a droplet to condense on, the air stays supersaturated.
    where (drops(:, nc) <= 0 .and. activated <= 0) water = min(water, 0.0_wp)
    call warmrain_condense(scheme, density, drops(:, nc), drops(:, nr), drops(:, qc), &
                           drops(:, qr), water, status, message, droplets=activated, &
                           nu=new_droplet_nu, broadening=broadening, tail=tail, zr=zr)
    call check()
    vapour = vapour - water
    nuclei = nuclei - activated
  end subroutine condense

  !> Collisions, fall and the evaporation of rain. A host with latent heat would also cool its air.
  subroutine rain()
    real(wp) :: evaporated(levels)         ! [kg kg-1]
    real(wp) :: rain_landed, cloud_landed  ! [kg m-2]

    call warmrain_step_column(scheme, dt, density, thickness, drops(:, nc), drops(:, nr), &
                              drops(:, qc), drops(:, qr), rain_landed, status, message, &
                              cloud_fallen=cloud_landed, temperature=temperature, &
                              pressure=pressure, relative_humidity=vapour/saturation, &
                              evaporated=evaporated, tail=tail, zr=zr)
    call check()
    vapour = vapour + evaporated
    rain_evaporated = rain_evaporated + path(evaporated)
    rain_fallen = rain_fallen + rain_landed
    cloud_fallen = cloud_fallen + cloud_landed
  end subroutine rain

  pure function path(q)
    real(wp), intent(in) :: q(levels)  ! [kg kg-1]
    real(wp) :: path                   ! [kg m-2]

    path = sum(density*thickness*q)
  end function path

  pure function total_water()
    real(wp) :: total_water  ! [kg m-2]

    total_water = path(vapour + drops(:, qc) + drops(:, qr))
  end function total_water

  !> The number at this position on the command line, or else the default.
  function argument(position, name, default, low, high) result(given)
    integer, intent(in) :: position, default, low, high
    character(len=*), intent(in) :: name
    real(wp) :: given
    character(len=64) :: text
    integer :: failed

    given = default
    if (command_argument_count() < position) return
    call get_command_argument(position, text)
    read (text, "(f64.0)", iostat=failed) given
    if (failed == 0 .and. given >= low .and. given <= high) return
    print "(4a, i0, a, i0)", name, " is ", trim(text), "; it must be from ", low, " to ", high
    error stop
  end function argument

  !> The library only reports; the host decides what to print and when to stop.
  subroutine check()
    if (status /= 0) print "(a)", trim(message)
    if (status > 0) error stop
  end subroutine check
end program kid_host
