!> Every rank and layout of the arrays gives the bits of whole (column, level) arrays.
module layout_tests
  use checks, only: check, check_status, message, status
  use warmrain, only: warmrain_bad_argument, warmrain_bad_shape, warmrain_fall_speeds, &
                      warmrain_init_scheme, warmrain_not_initialised, warmrain_ok, &
                      warmrain_out_of_range, warmrain_scheme_t, warmrain_sediment, warmrain_step, &
                      warmrain_step_column, warmrain_tendencies, wp => warmrain_wp
  use warmrain_schemes, only: scheme_moments, scheme_names
  implicit none
  private
  public :: test_cell_layouts, test_column_layouts, test_column_refusals

  integer, parameter :: nx = 3, ny = 2, nz = 5, n = nx*ny
  real(wp), parameter :: dt = 20, halo = -7  !< a halo is out of range, so reading it is an error
  real(wp), parameter :: profile(nz) = [1.2_wp, 1.1_wp, 1.0_wp, 0.8_wp, 0.7_wp]
  real(wp), parameter :: depth(nz) = [50, 80, 100, 200, 300]

contains

  !> Uneven moments, and a fifth field for a fraction: as (column, level), and with halos.
  subroutine start(s, h)
    real(wp), intent(out) :: s(n, nz, 5), h(0:nx + 1, 0:ny + 1, nz, 5)
    real(wp), parameter :: typical(5) = [1.0e8_wp, 1.0e4_wp, 2.0e-3_wp, 1.0e-4_wp, 1.0_wp]
    integer :: i, f

    do f = 1, 5
      s(:, :, f) = typical(f)*reshape([(1 + mod(i*(f + 1), 13), i=1, n*nz)], [n, nz])/13
    end do
    h = halo
    h(1:nx, 1:ny, :, :) = reshape(s, [nx, ny, nz, 5])
  end subroutine start

  subroutine check_same(s, h, what)
    real(wp), intent(in) :: s(:, :, :), h(0:, 0:, :, :)
    character(len=*), intent(in) :: what

    call check_status(warmrain_ok)
    call check(all(reshape(h(1:nx, 1:ny, :, :), shape(s)) == s), what)
    call check(count(h == halo) == size(h) - size(s), what//": halos")
  end subroutine check_same

  subroutine test_cell_layouts()
    type(warmrain_scheme_t) :: scheme
    real(wp) :: s(n, nz, 5), h(0:nx + 1, 0:ny + 1, nz, 5), air(n, nz)
    real(wp) :: d(n, nz, 4), e(0:nx + 1, 0:ny + 1, nz, 4)
    integer :: k

    air = spread(profile, 1, n)
    do k = 1, size(scheme_names)
      call warmrain_init_scheme(scheme, scheme_names(k), status, message)
      if (scheme_moments(scheme) > 4) cycle
      call start(s, h)
      e = halo
      ! The second dimension runs backwards.
      associate (x => h(1:nx, ny:1:-1, :, :), y => e(1:nx, ny:1:-1, :, :))
        call warmrain_tendencies(scheme, air, s(:, :, 1), s(:, :, 2), s(:, :, 3), s(:, :, 4), &
                                 d(:, :, 1), d(:, :, 2), d(:, :, 3), d(:, :, 4), status, message, &
                                 relative_variance=s(:, :, 5))
        call warmrain_tendencies(scheme, profile, x(:, :, :, 1), x(:, :, :, 2), x(:, :, :, 3), &
                                 x(:, :, :, 4), y(:, :, :, 1), y(:, :, :, 2), y(:, :, :, 3), &
                                 y(:, :, :, 4), status, message, relative_variance=x(:, :, :, 5))
        call check_same(d, e, scheme_names(k)//" tendencies")
        call warmrain_fall_speeds(scheme, 0*air + 0.9_wp, s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                                  s(:, :, 4), d(:, :, 1), d(:, :, 2), d(:, :, 3), d(:, :, 4), &
                                  status, message)
        call warmrain_fall_speeds(scheme, 0.9_wp, x(:, :, :, 1), x(:, :, :, 2), x(:, :, :, 3), &
                                  x(:, :, :, 4), y(:, :, :, 1), y(:, :, :, 2), y(:, :, :, 3), &
                                  y(:, :, :, 4), status, message)
        call check_same(d, e, scheme_names(k)//" speeds")
        call check(all(d > 0), "all falls")
        call warmrain_step(scheme, dt, air, s(:, :, 1), s(:, :, 2), s(:, :, 3), s(:, :, 4), &
                           status, message, cloud_fraction=s(:, :, 5), per_volume=.true.)
        call warmrain_step(scheme, dt, profile, x(:, :, :, 1), x(:, :, :, 2), x(:, :, :, 3), &
                           x(:, :, :, 4), status, message, cloud_fraction=x(:, :, :, 5), &
                           per_volume=.true.)
      end associate
      call check_same(s, h, scheme_names(k)//" step")
    end do
  end subroutine test_cell_layouts

  subroutine test_column_layouts()
    type(warmrain_scheme_t) :: scheme
    real(wp) :: s(n, nz, 5), h(0:nx + 1, 0:ny + 1, nz, 5), one(nz, 5), air(n, nz), layers(n, nz)
    real(wp) :: rain(n), ground(0:nx + 1, 0:ny + 1), alone
    integer :: k

    air = spread(profile, 1, n)
    layers = spread(depth, 1, n)
    do k = 1, size(scheme_names)
      call warmrain_init_scheme(scheme, scheme_names(k), status, message)
      if (scheme_moments(scheme) > 4) cycle
      call start(s, h)
      one = s(5, :, :)
      ground = halo
      call warmrain_step_column(scheme, dt, air, layers, s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                                s(:, :, 4), rain, status, message, cloud_fraction=s(:, :, 5))
      call warmrain_step_column(scheme, dt, profile, depth, one(:, 1), one(:, 2), one(:, 3), &
                                one(:, 4), alone, status, message, cloud_fraction=one(:, 5))
      call check(all(one == s(5, :, :)) .and. alone == rain(5) .and. alone > 0, "one column")
      associate (x => h(1:nx, 1:ny, nz:1:-1, :))
        call warmrain_step_column(scheme, dt, profile(nz:1:-1), depth(nz:1:-1), x(:, :, :, 1), &
                                  x(:, :, :, 2), x(:, :, :, 3), x(:, :, :, 4), ground(1:nx, 1:ny), &
                                  status, message, top_first=.true., cloud_fraction=x(:, :, :, 5))
      end associate
      call check_same(s, h, scheme_names(k)//" column")
      call check(all(pack(ground, ground /= halo) == rain), "the rain at the ground")
      call warmrain_sediment(scheme, dt, 0.9_wp, depth, s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                             s(:, :, 4), rain, status, message)
      associate (x => h(1:nx, 1:ny, :, :))
        call warmrain_sediment(scheme, dt, reshape(0*air + 0.9_wp, [nx, ny, nz]), &
                               reshape(layers, [nx, ny, nz]), x(:, :, :, 1), x(:, :, :, 2), &
                               x(:, :, :, 3), x(:, :, :, 4), ground(1:nx, 1:ny), status, message)
      end associate
      call check_same(s, h, scheme_names(k)//" sediment")
      call check(all(pack(ground, ground /= halo) == rain), "the rain at the ground")
    end do
  end subroutine test_column_layouts

  subroutine test_column_refusals()
    type(warmrain_scheme_t) :: scheme
    real(wp) :: s(n, nz, 5), h(0:nx + 1, 0:ny + 1, nz, 5), rain(nx, ny)
    integer :: cell

    call start(s, h)
    call fall(dt, depth, rain)
    call check_status(warmrain_not_initialised, "scheme")
    call warmrain_init_scheme(scheme, "kogan_2013", status, message)
    call fall(dt, depth(2:), rain)
    call check_status(warmrain_bad_shape, "thickness has shape (4); it must be (5)")
    call fall(dt, depth, rain(2:, :))
    call check_status(warmrain_bad_shape, "rain_fallen has shape (2, 2); it must be (3, 2)")
    call fall(dt, depth, rain, nu=h(1:nx, 1:ny, :, 5))
    call check_status(warmrain_bad_argument, "nu needs")
    call fall(dt, depth - 80, rain)
    call check_status(warmrain_out_of_range, "column (1, 1), level 1: thickness [m] is -30")
    rain = 1
    call fall(-dt, depth, rain)
    call check_status(warmrain_bad_argument, "dt is -20")
    call check(all(rain == 0), "nothing falls in a refused call")
    call fall(0.0_wp, depth, rain)
    call check_same(s, h, "a refused call changes nothing")
    h(3, 2, 4, 3) = 1
    call fall(dt, depth, rain)
    call check_status(warmrain_out_of_range, "column (3, 2), level 4: qc")
    call check(cell == 4*n .and. count(rain > 0) == n - 1, "the other columns are done")
  contains
    subroutine fall(seconds, thickness, ground, nu)
      real(wp), intent(in) :: seconds, thickness(:)
      real(wp), intent(out) :: ground(:, :)
      real(wp), intent(in), optional :: nu(:, :, :)

      call warmrain_step_column(scheme, seconds, profile, thickness, h(1:nx, 1:ny, :, 1), &
                                h(1:nx, 1:ny, :, 2), h(1:nx, 1:ny, :, 3), h(1:nx, 1:ny, :, 4), &
                                ground, status, message, nu=nu, bad_cell=cell)
    end subroutine fall
  end subroutine test_column_refusals
end module layout_tests
